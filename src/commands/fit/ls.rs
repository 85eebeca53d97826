//! `labarc fit ls`: a line for each fit.

use std::path::PathBuf;

use anyhow::Result;
use labarc_schemas::describe::fit_rows;
use labarc_schemas::fit::{Fit, Metric, Scores, Slot};

use super::choice::{Choice, Chosen, Opened};
use crate::app::App;
use crate::commands::examples;
use crate::print::grid::{self, Cell, Grid};
use crate::rows::{Print, Rows};
use crate::terminal::text;

/// List the fits of one or more archives
///
/// For a slice-by-slice fit, the reduced chi-squares and R² are means over the slices, and the
/// other metrics are sums.
#[derive(clap::Args)]
#[command(after_help = examples![
    "fit ls beamtime.fit.h5",
    "fit ls *.fit.h5 --model doublet --type 2d --json",
])]
pub struct Ls {
    /// Fit archives of either schema
    #[arg(required = true, value_name = "ARCHIVE")]
    paths: Vec<PathBuf>,
    /// Print a JSON list with all metrics
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    choice: Choice,
}

impl Ls {
    pub fn run(self, app: &mut App) -> Result<()> {
        let archives = Opened::all(app, &self.paths)?;
        let lines = Line::all(app, self.choice.among(&archives)?);
        if self.json {
            return columns(&lines).write_json(&mut app.out);
        }
        Ok(Grid::new("").print(table(&lines, Origin::among(&archives)), &mut app.out)?)
    }
}

pub struct Line<'a> {
    pub chosen: Chosen<'a>,
    scores: Scores,
}

impl<'a> Line<'a> {
    pub fn all(app: &mut App, fits: impl IntoIterator<Item = Chosen<'a>>) -> Vec<Self> {
        let line = |chosen: Chosen<'a>| Self {
            chosen,
            scores: chosen.salvage(app, chosen.fit.scores()).unwrap_or_default(),
        };
        fits.into_iter().map(line).collect()
    }

    fn slot(&self) -> Option<&'a Slot> {
        if let Fit::Slot(_, slot) = self.chosen.fit { Some(slot) } else { None }
    }

    /// The ways in which its errors were estimated, besides the standard error.
    fn intervals(&self) -> String {
        let uncertainty = self.chosen.fit.uncertainty();
        let kinds = [uncertainty.conf_ci.as_ref().map(|_| "CI"), uncertainty.mcmc.as_ref().map(|_| "MCMC")];
        text::join(kinds.into_iter().flatten(), ", ")
    }
}

/// Blank for a metric that is absent or not defined.
pub fn score(scores: &Scores, metric: Metric) -> String {
    scores.get(metric).filter(|value| !value.is_nan()).map(text::number).unwrap_or_default()
}

/// What a table says of where each fit comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// Nothing, as a heading has told it.
    Unnamed,
    File,
    ArchiveAndFile,
}

impl Origin {
    /// The archive is worth a column only if there are several.
    pub fn among(archives: &[Opened]) -> Self {
        if archives.len() > 1 { Self::ArchiveAndFile } else { Self::File }
    }
}

pub fn table(lines: &[Line], origin: Origin) -> Vec<Vec<Cell>> {
    let row = |line @ Line { chosen, scores }: &Line| {
        let noise =
            line.slot().and_then(|slot| slot.noise.as_ref()).filter(|noise| noise.noise_type != "unknown");
        vec![
            if origin == Origin::ArchiveAndFile { chosen.archive.to_owned() } else { String::new() },
            chosen.fit.short_id().to_owned(),
            if origin == Origin::Unnamed { String::new() } else { chosen.files() },
            chosen.kind(),
            chosen.fit.model_name().to_owned(),
            line.slot().map(|slot| slot.selection.to_string()).unwrap_or_default(),
            noise.map(ToString::to_string).unwrap_or_default(),
            score(scores, Metric::Chi2Red),
            score(scores, Metric::Chi2RedRaw),
            score(scores, Metric::R2),
            line.intervals(),
            chosen.fit.label().unwrap_or_default().to_owned(),
        ]
    };
    let headings = [
        "archive",
        "ID",
        "file",
        "type",
        "model",
        "data",
        "noise",
        ">chi2_red",
        ">chi2_red_raw",
        ">r2",
        "errors",
        "label",
    ];
    grid::table(&headings, &Vec::from_iter(lines.iter().map(row)))
}

pub fn columns<'a>(lines: &'a [Line<'a>]) -> Rows<'a, Line<'a>> {
    let mut rows = Rows::new(lines);
    Chosen::add_columns(&mut rows, |line| &line.chosen);
    fit_rows::add_outcome(&mut rows, |line| line.chosen.fit, |line| &line.scores);
    rows
}
