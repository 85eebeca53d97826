//! The fits of a fit archive: their list, the tables of each, and their ranking.

use h5lite::{Error, File, Result};
use labarc_schemas::describe::{self, Facts};
use labarc_schemas::fit::{self, Archive, Estimate, Fit, Interval, Metric, Query, Scores};
use serde::Serialize;

use crate::invalid;
use crate::reply::{Float, json, or_fault};
use crate::table::{self, Column};

pub struct Fits {
    archive: Archive,
    /// What is too damaged to be listed.
    faults: Vec<Error>,
}

#[derive(Serialize)]
struct List<'a> {
    facts: Facts,
    fits: Vec<Line<'a>>,
    faults: Vec<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Line<'a> {
    id: &'a str,
    slot_key: Option<&'a str>,
    object: Option<&'a str>,
    files: Vec<&'a str>,
    model: &'a str,
    fit_type: &'static str,
    label: Option<&'a str>,
    joint_ref: Option<&'a str>,
    kind: String,
    selection: Option<String>,
    facts: Facts,
    metrics: Vec<(&'static str, Float)>,
}

#[derive(Serialize)]
struct Tables {
    tables: Vec<(&'static str, Vec<Column>)>,
    estimates: Vec<Column>,
    /// How many energies the `curves` have, if this is a fit of one file.
    width: Option<u64>,
}

/// Fits of the same data, or why they cannot be ranked.
#[derive(Serialize)]
struct Group {
    title: String,
    metric: &'static str,
    ranks: Vec<Place>,
    refusal: Option<String>,
}

#[derive(Serialize)]
struct Place {
    index: usize,
    value: Float,
    difference: Float,
    others: Vec<(&'static str, Float)>,
}

impl Fits {
    pub fn read(file: &File) -> Result<Self> {
        Archive::salvage(file).map(|(archive, faults)| Self { archive, faults })
    }

    fn all(&self) -> Vec<Fit<'_>> {
        self.archive.fits(&Query::new())
    }

    pub fn list(&self) -> Result<String> {
        let mut faults = Vec::from_iter(self.faults.iter().map(Error::to_string));
        let fits = self.all().into_iter().map(|fit| line(fit, &mut faults)).collect();
        let mut facts = describe::fits::facts(&self.archive);
        facts.add("schema", self.archive.schema.version());
        json(&List { facts, fits, faults })
    }

    pub fn tables(&self, index: usize) -> Result<String> {
        let fit = *self.all().get(index).ok_or_else(|| invalid(format!("there is no fit number {index}")))?;
        let tables = fit.tables()?.into_iter().map(|(name, batch)| Ok((name, table::columns(&batch)?)));
        let width = match fit {
            Fit::Slot(_, slot) => slot.observed.load()?.shape().last().copied(),
            _ => None,
        };
        json(&Tables {
            tables: tables.collect::<Result<_>>()?,
            estimates: estimates(&fit.estimates()?)?,
            width,
        })
    }

    pub fn compare(&self, metric: &str) -> Result<String> {
        let known = Metric::ALL.iter().find(|known| known.name() == metric);
        let metric = *known.ok_or_else(|| invalid(format!("there is no metric {metric:?}")))?;
        // A joint fit stands for its shares.
        let wholes =
            self.all().into_iter().enumerate().filter(|&(_, fit)| describe::fits::joint_ref(fit).is_none());
        let (indices, fits): (Vec<_>, Vec<_>) = wholes.unzip();
        let groups =
            fit::group_by_data(&fits)?.into_iter().filter(|members| members.len() > 1).map(|members| {
                let (indices, fits): (Vec<_>, Vec<_>) =
                    members.iter().map(|&at| (indices[at], fits[at])).unzip();
                group(&indices, &fits, metric)
            });
        json(&Vec::from_iter(groups))
    }
}

fn line<'a>(fit: Fit<'a>, faults: &mut Vec<String>) -> Line<'a> {
    let slot = if let Fit::Slot(_, slot) = fit { Some(slot) } else { None };
    let mut facts = Facts::default();
    facts.add_lines("data", slot.map(|slot| slot.selection.to_string()));
    facts.add_lines("noise", slot.and_then(|slot| slot.noise.as_ref()).map(ToString::to_string));
    facts.add("optimiser", fit.fit_alg());
    facts.add("made", fit.timestamp());
    facts.add("ID", fit.short_id());
    Line {
        id: fit.id(),
        slot_key: fit.slot_key(),
        object: fit.object(),
        files: fit.file_names(),
        model: fit.model_name(),
        fit_type: fit.fit_type().name(),
        label: fit.label(),
        joint_ref: describe::fits::joint_ref(fit),
        kind: describe::fits::kind(fit),
        selection: slot.map(|slot| slot.selection.to_string()),
        metrics: named(&or_fault(fit.scores(), faults).unwrap_or_default(), Metric::ALL),
        facts,
    }
}

fn named(scores: &Scores, metrics: &[Metric]) -> Vec<(&'static str, Float)> {
    metrics.iter().filter_map(|&metric| Some((metric.name(), Float(scores.get(metric)?)))).collect()
}

fn group(indices: &[usize], fits: &[Fit], metric: Metric) -> Group {
    let title = describe::fits::data(fits[0]);
    let ranking = match fit::rank(fits, metric) {
        Ok(ranking) => ranking,
        Err(refusal) => {
            return Group {
                title,
                metric: metric.name(),
                ranks: Vec::new(),
                refusal: Some(refusal.to_string()),
            };
        }
    };
    let others = describe::fits::other_metrics(fits, ranking.metric);
    let ranks = ranking.ranks.iter().map(|rank| Place {
        index: indices[rank.index],
        value: Float(rank.value),
        difference: Float(rank.difference),
        others: named(&rank.scores, &others),
    });
    Group { title, metric: ranking.metric.name(), ranks: ranks.collect(), refusal: None }
}

/// The columns of `labarc fit params --json` that describe the estimates.
fn estimates(all: &[Estimate]) -> Result<Vec<Column>> {
    let number = |name: &str, get: &dyn Fn(&Estimate) -> Option<f64>| {
        Column::new(name, all.iter().map(|estimate| get(estimate).map(Float)))
    };
    let mut columns = vec![
        number("time", &|estimate| Some(estimate.slice?.1))?,
        Column::new("name", all.iter().map(|estimate| &estimate.name))?,
        number("value", &|estimate| Some(estimate.value))?,
        number("stderr", &|estimate| estimate.stderr.filter(|_| !describe::fits::is_fixed(estimate)))?,
        number("init_value", &|estimate| estimate.init_value)?,
        number("min", &|estimate| Some(estimate.constraint.as_ref()?.min))?,
        number("max", &|estimate| Some(estimate.constraint.as_ref()?.max))?,
        Column::new("vary", all.iter().map(|estimate| Some(estimate.constraint.as_ref()?.vary)))?,
        Column::new("expr", all.iter().map(|estimate| estimate.constraint.as_ref()?.expr.as_ref()))?,
    ];
    for (name, _, of) in describe::fits::INTERVALS {
        for sigma in describe::fits::widths(all.iter().flat_map(of)) {
            let find = |estimate: &Estimate| -> Option<Interval> {
                describe::fits::interval(of(estimate), sigma).copied()
            };
            columns.push(number(&format!("{name}_low_{sigma}"), &|estimate| Some(find(estimate)?.low))?);
            columns.push(number(&format!("{name}_high_{sigma}"), &|estimate| Some(find(estimate)?.high))?);
        }
    }
    Ok(columns)
}
