//! Opens archives, and picks the fits that the options name.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use h5lite::File;
use labarc_schemas::describe;
use labarc_schemas::fit::{Archive, Fit, FitType, Query};

use crate::app::{App, Status};
use crate::rows::Rows;
use crate::terminal::text;

const SHORTEST_ID: usize = 4;
const NAMES_SHOWN: usize = 12;

pub struct Opened {
    pub path: String,
    pub archive: Archive,
}

impl Opened {
    pub fn new(app: &mut App, path: &Path) -> Result<Self> {
        let file = app.open(path)?;
        Self::of(app, path, &file)
    }

    /// What is too damaged to be listed is named on standard error.
    pub fn of(app: &mut App, path: &Path, file: &File) -> Result<Self> {
        let path = path.display().to_string();
        let (archive, faults) = Archive::salvage(file).with_context(|| path.clone())?;
        for fault in faults {
            app.report(Status::Found, anyhow::Error::new(fault).context(path.clone()));
        }
        Ok(Self { path, archive })
    }

    pub fn all(app: &mut App, paths: &[PathBuf]) -> Result<Vec<Self>> {
        paths.iter().map(|path| Self::new(app, path)).collect()
    }

    pub fn fits(&self, query: &Query) -> impl Iterator<Item = Chosen<'_>> {
        self.archive.fits(query).into_iter().map(|fit| Chosen { archive: &self.path, fit })
    }
}

#[derive(Clone, Copy)]
pub struct Chosen<'a> {
    pub archive: &'a str,
    pub fit: Fit<'a>,
}

impl<'a> Chosen<'a> {
    /// Its archive and its group, which no other fit has.
    fn place(&self) -> (&'a str, Option<&'a str>) {
        (self.archive, self.fit.object())
    }

    /// The value, or else `None` once the damage that prevents it is reported.
    pub fn salvage<T>(&self, app: &mut App, outcome: h5lite::Result<T>) -> Option<T> {
        app.or_report(outcome.with_context(|| self.archive.to_owned()))
    }

    pub fn files(&self) -> String {
        self.fit.file_names().join(" + ")
    }

    /// The hash of the joint fit that this is a share of.
    pub fn joint_ref(&self) -> Option<&str> {
        describe::fits::joint_ref(self.fit)
    }

    /// The fit type, as people are shown it.
    pub fn kind(&self) -> String {
        describe::fits::kind(self.fit)
    }

    /// The columns that say which fit a row is about.
    pub fn add_columns<'r, R>(rows: &mut Rows<'r, R>, get: impl Fn(&'r R) -> &'r Chosen<'r>) {
        rows.text("archive", |row| Some(get(row).archive));
        describe::fit_rows::add_identity(rows, |row| get(row).fit);
    }
}

// A doc comment here would become the help of its subcommands.
#[derive(clap::Args, Default)]
#[command(next_help_heading = "Choosing fits (each can be repeated)")]
pub struct Choice {
    /// Only fits of the measured file of this name
    #[arg(long, value_name = "NAME")]
    pub file: Vec<String>,
    /// Only fits of this model
    #[arg(long, value_name = "NAME")]
    model: Vec<String>,
    /// Only fits of this type
    #[arg(long = "type", visible_alias = "fit-type", value_name = "TYPE")]
    #[arg(value_parser = PossibleValuesParser::new(["baseline", "spectrum", "sbs", "2d"]).try_map(|name| name.parse::<FitType>()))]
    fit_type: Vec<FitType>,
    /// Only the fit with this label, or whose ID starts so
    #[arg(long, value_name = "ID")]
    pub id: Vec<String>,
}

impl Choice {
    pub fn is_everything(&self) -> bool {
        !self.has_filters() && self.id.is_empty()
    }

    pub fn has_filters(&self) -> bool {
        !(self.file.is_empty() && self.model.is_empty() && self.fit_type.is_empty())
    }

    /// A name that no archive has is an error, as it is most likely mistyped.
    pub fn among<'a>(&self, archives: &'a [Opened]) -> Result<Vec<Chosen<'a>>> {
        let fits = |query: &Query| Vec::from_iter(archives.iter().flat_map(|opened| opened.fits(query)));
        let all = fits(&Query::new());
        let files = archives.iter().flat_map(|opened| &opened.archive.files).map(|file| file.name.as_str());
        expect_known("file", &self.file, files.collect())?;
        expect_known("model", &self.model, all.iter().map(|chosen| chosen.fit.model_name()).collect())?;
        let mut named = BTreeSet::new();
        for wanted in &self.id {
            named.extend(resolve(wanted, &all)?.iter().map(Chosen::place));
        }

        let query = self.file.iter().fold(Query::new(), Query::file);
        let query =
            self.fit_type.iter().copied().fold(self.model.iter().fold(query, Query::model), Query::fit_type);
        let mut chosen = fits(&query);
        chosen.retain(|chosen| self.id.is_empty() || named.contains(&chosen.place()));
        Ok(chosen)
    }

    /// Like [`among`](Self::among), where no fit at all leaves nothing to do.
    pub fn some_among<'a>(&self, archives: &'a [Opened]) -> Result<Vec<Chosen<'a>>> {
        let chosen = self.among(archives)?;
        ensure!(!chosen.is_empty(), "no fit matches; `labarc fit ls` lists them");
        Ok(chosen)
    }
}

fn expect_known(what: &str, wanted: &[String], known: BTreeSet<&str>) -> Result<()> {
    let Some(unknown) = wanted.iter().find(|name| !known.contains(name.as_str())) else { return Ok(()) };
    let mut known = Vec::from_iter(known);
    known.sort_by_cached_key(|name| strsim::osa_distance(name, unknown));
    let names = text::join(known.iter().take(NAMES_SHOWN).map(|name| format!("{name:?}")), ", ");
    let more = if known.len() > NAMES_SHOWN { " and more" } else { "" };
    bail!("there is no {what} {unknown:?}{}{names}{more}", if known.is_empty() { "" } else { ", only " })
}

/// The fits that a label, or the start of an ID or of a slot key, stands for. Each can be in several archives.
pub fn resolve<'a>(wanted: &str, all: &[Chosen<'a>]) -> Result<Vec<Chosen<'a>>> {
    let labelled = all.iter().filter(|chosen| chosen.fit.label() == Some(wanted));
    let labelled_ids = BTreeSet::from_iter(labelled.map(|chosen| chosen.fit.id()));
    if !labelled_ids.is_empty() {
        return Ok(all.iter().filter(|chosen| labelled_ids.contains(chosen.fit.id())).copied().collect());
    }
    let start = wanted.to_lowercase();
    let mut keys = BTreeSet::new();
    let mut found = Vec::new();
    for chosen in all {
        let mut own_keys = [chosen.fit.id()].into_iter().chain(chosen.fit.slot_key());
        if let Some(key) = own_keys.find(|key| start.len() >= SHORTEST_ID && key.starts_with(&start)) {
            keys.insert(key);
            found.push(*chosen);
        }
    }
    ensure!(!keys.is_empty(), "no fit has the label or the ID {wanted:?}; `labarc fit ls` lists them");
    ensure!(keys.len() == 1, "{} IDs start with {wanted:?}; give more digits", keys.len());
    Ok(found)
}
