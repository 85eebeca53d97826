//! `labarc fit compare`: models ranked on the same data.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use labarc_schemas::describe;
use labarc_schemas::fit::{self, Fit, Metric, Rank};

use super::choice::{Choice, Chosen, Opened};
use super::ls::{Origin, score};
use crate::app::{App, Status};
use crate::commands::examples;
use crate::print::facts::INDENT;
use crate::print::grid::{self, Grid};
use crate::rows::{Print, Rows};
use crate::terminal::{self, HEADING, text};

/// Rank the models that were fitted to the same data, the best first
///
/// Fits are grouped by their observed values and axes, and only those of one group are ranked
/// against each other. A group is refused if the metric is not defined alike for all its fits.
#[derive(clap::Args)]
#[command(after_help = examples![
    "fit compare beamtime.fit.h5",
    "fit compare may.fit.h5 june.fit.h5 --type baseline --by bic",
    "fit compare beamtime.fit.h5 --id 296cf6cc --id 83e5fbbd --json",
])]
pub struct Compare {
    /// Fit archives of either schema
    #[arg(required = true, value_name = "ARCHIVE")]
    paths: Vec<PathBuf>,
    /// The metric
    #[arg(long, value_enum, value_name = "METRIC", default_value_t)]
    by: Criterion,
    /// Print a JSON list
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    choice: Choice,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
enum Criterion {
    /// Reduced chi-square in units of the declared noise, or raw if no fit has any
    #[default]
    #[value(alias = "chi2-red")]
    Chi2Red,
    /// Reduced chi-square of the unweighted residuals
    #[value(alias = "chi2-red-raw")]
    Chi2RedRaw,
    /// Akaike's information criterion
    Aic,
    /// The Bayesian information criterion
    Bic,
}

struct Line<'a> {
    chosen: Chosen<'a>,
    group: usize,
    place: usize,
    metric: Metric,
    rank: Rank,
}

impl Compare {
    pub fn run(self, app: &mut App) -> Result<()> {
        let metric = match self.by {
            Criterion::Chi2Red => Metric::Chi2Red,
            Criterion::Chi2RedRaw => Metric::Chi2RedRaw,
            Criterion::Aic => Metric::Aic,
            Criterion::Bic => Metric::Bic,
        };
        let archives = Opened::all(app, &self.paths)?;
        let mut lines = Vec::new();
        for (group, members) in self.groups(&archives, metric)?.iter().enumerate() {
            match fit::rank(&fits(members), metric) {
                Ok(ranking) => lines.extend(ranking.ranks.into_iter().enumerate().map(|(place, rank)| {
                    Line { chosen: members[rank.index], group, place, metric: ranking.metric, rank }
                })),
                Err(refusal) => app.report(Status::Failed, refusal),
            }
        }
        if self.json {
            return write_json(&lines, &mut app.out);
        }
        for (index, group) in lines.chunk_by(|a, b| a.group == b.group).enumerate() {
            app.out.write_all(if index == 0 { b"" } else { b"\n" })?;
            print(group, Origin::among(&archives), &mut app.out)?;
        }
        Ok(())
    }

    /// The fits that were named one by one, or else each group of several with the same data.
    fn groups<'a>(&self, archives: &'a [Opened], metric: Metric) -> Result<Vec<Vec<Chosen<'a>>>> {
        let mut chosen = self.choice.some_among(archives)?;
        let are_named = !self.choice.id.is_empty();
        // A joint fit stands for its shares.
        chosen.retain(|chosen| are_named || chosen.joint_ref().is_none());
        anyhow::ensure!(chosen.len() > 1, "it takes two fits to compare them");
        if are_named {
            return Ok(vec![chosen]);
        }
        let (groups, alone): (Vec<_>, Vec<_>) =
            fit::group_by_data(&fits(&chosen))?.into_iter().partition(|g| g.len() > 1);
        if groups.is_empty()
            && let Err(refusal) = fit::rank(&fits(&chosen[..2]), metric)
        {
            bail!("no two fits were made on the same data; for one, {refusal}");
        }
        if !alone.is_empty() {
            let ids = text::shorten(
                text::join(alone.iter().map(|group| chosen[group[0]].fit.short_id()), ", "),
                98,
            );
            terminal::warning(&format!("not ranked, as no other fit has the same data: {ids}"));
        }
        Ok(groups.iter().map(|group| group.iter().map(|&index| chosen[index]).collect()).collect())
    }
}

fn fits<'a>(chosen: &[Chosen<'a>]) -> Vec<Fit<'a>> {
    chosen.iter().map(|chosen| chosen.fit).collect()
}

fn print(group: &[Line], origin: Origin, out: &mut impl Write) -> Result<()> {
    let Line { chosen: best, metric, .. } = group[0];
    let title = describe::fits::data(best.fit);
    writeln!(out, "{HEADING}{}{HEADING:#}: by {}", text::escape(&title), metric.name())?;
    let others =
        describe::fits::other_metrics(&Vec::from_iter(group.iter().map(|line| line.chosen.fit)), metric);
    let row = |Line { chosen, place, rank, .. }: &Line| {
        let cells = [
            (place + 1).to_string(),
            if origin == Origin::ArchiveAndFile { chosen.archive.to_owned() } else { String::new() },
            chosen.fit.short_id().to_owned(),
            chosen.fit.model_name().to_owned(),
            chosen.fit.label().unwrap_or_default().to_owned(),
            text::number(rank.value),
            text::number(rank.difference),
        ];
        cells.into_iter().chain(others.iter().map(|&other| score(&rank.scores, other))).collect()
    };
    let numbers = [metric.name(), "difference"].into_iter().chain(others.iter().map(|other| other.name()));
    let numbers: Vec<_> = numbers.map(|name| format!(">{name}")).collect();
    let headings =
        [">rank", "archive", "ID", "model", "label"].into_iter().chain(numbers.iter().map(String::as_str));
    let rows = grid::table(&Vec::from_iter(headings), &Vec::from_iter(group.iter().map(row)));
    Ok(Grid::new(INDENT).print(rows, out)?)
}

fn write_json(lines: &[Line], out: impl Write) -> Result<()> {
    let mut rows = Rows::new(lines);
    rows.count("group", |line| Some(line.group));
    rows.count("rank", |line| Some(line.place + 1));
    Chosen::add_columns(&mut rows, |line| &line.chosen);
    rows.text("metric", |line| Some(line.metric.name()));
    rows.number("value", |line| Some(line.rank.value));
    rows.number("difference", |line| Some(line.rank.difference));
    for &metric in Metric::ALL {
        rows.number(metric.name(), |line| line.rank.scores.get(metric));
    }
    rows.write_json(out)
}
