//! `labarc fit params`: fitted values with their errors.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use labarc_schemas::describe::fit_rows;
use labarc_schemas::describe::fits::{INTERVALS, interval, is_fixed, widths};
use labarc_schemas::fit::Estimate;

use super::choice::{Choice, Chosen, Opened};
use super::latex;
use crate::app::App;
use crate::commands::examples;
use crate::csv::csv_text;
use crate::print::facts::INDENT;
use crate::print::grid::{self, Grid};
use crate::rows::{Print, Rows};
use crate::terminal::{HEADING, text};

/// Print the fitted parameters with their errors, bounds and intervals
///
/// Intervals are values of the parameter, not distances from its best one. A slice-by-slice fit
/// has them for its first slice only. CSV and JSON keep every digit and every interval.
#[derive(clap::Args)]
#[command(after_help = examples![
    "fit params beamtime.fit.h5 --id 296cf6cc",
    "fit params *.fit.h5 --type 2d --format csv > lifetimes.csv",
    "fit params beamtime.fit.h5 --model doublet --format latex --sigma 2",
])]
pub struct Params {
    /// Fit archives of either schema
    #[arg(required = true, value_name = "ARCHIVE")]
    paths: Vec<PathBuf>,
    /// How to print them
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Short for --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// The width of the intervals in a table or in LaTeX [default: the narrowest]
    #[arg(long, value_name = "N")]
    sigma: Option<f64>,
    /// In CSV, put no ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    raw_text: bool,
    #[command(flatten)]
    choice: Choice,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Table,
    Csv,
    Json,
    Latex,
}

impl Params {
    pub fn run(self, app: &mut App) -> Result<()> {
        let archives = Opened::all(app, &self.paths)?;
        let mut fits = Vec::new();
        for chosen in self.choice.some_among(&archives)? {
            if let Some(estimates) = chosen.salvage(app, chosen.fit.estimates()) {
                fits.push((chosen, estimates));
            }
        }
        let rows =
            || Vec::from_iter(fits.iter().flat_map(|(chosen, all)| all.iter().map(move |one| (chosen, one))));
        if let Some(sigma) = self.sigma {
            let known = widths(rows().iter().flat_map(|(_, one)| one.confidence.iter().chain(&one.credible)));
            let others =
                if known.is_empty() { String::new() } else { format!(", only {}", text::join(&known, ", ")) };
            anyhow::ensure!(known.contains(&sigma), "no fit has an interval of {sigma} sigma{others}");
        }
        let print = match if self.json { Format::Json } else { self.format } {
            Format::Csv => return columns(&rows()).write_csv(csv_text(self.raw_text), &mut app.out),
            Format::Json => return columns(&rows()).write_json(&mut app.out),
            Format::Table => print_table,
            Format::Latex => latex::print,
        };
        for (index, (chosen, estimates)) in fits.iter().enumerate() {
            let label = chosen.fit.label().map(|label| format!(", labelled {label:?}")).unwrap_or_default();
            let place = if archives.len() > 1 { format!("{}: ", chosen.archive) } else { String::new() };
            let narrowest =
                widths(estimates.iter().flat_map(|one| one.confidence.iter().chain(&one.credible)));
            let sigma = self.sigma.or(narrowest.first().copied()).unwrap_or(1.0);
            app.out.write_all(if index == 0 { b"" } else { b"\n" })?;
            print(&text::escape(&format!("{place}{}{label}", chosen.fit)), estimates, sigma, &mut app.out)?;
        }
        Ok(())
    }
}

fn print_table(title: &str, estimates: &[Estimate], sigma: f64, mut out: &mut dyn Write) -> Result<()> {
    let range = |low, high| [low, high].map(|end| text::number_within(end, high - low)).join(" to ");
    let row = |estimate: &Estimate| {
        let bounds = estimate.constraint.as_ref().map(|constraint| match &constraint.expr {
            Some(expr) => format!("= {expr}"),
            None if !constraint.vary => "fixed".into(),
            None => range(constraint.min, constraint.max),
        });
        let cells = [
            estimate.slice.map(|(slice, _)| slice.to_string()),
            estimate.slice.map(|(_, time)| text::number(time)),
            Some(estimate.name.clone()),
            Some(text::number_within(estimate.value, estimate.stderr.unwrap_or(f64::NAN))),
            estimate.stderr.filter(|_| !is_fixed(estimate)).map(text::number),
            bounds,
        ];
        let intervals =
            INTERVALS.map(|(.., of)| interval(of(estimate), sigma).map(|ends| range(ends.low, ends.high)));
        cells.into_iter().chain(intervals).map(Option::unwrap_or_default).collect()
    };
    let [confidence, credible] = INTERVALS.map(|(_, heading, _)| format!("{heading} at {sigma} sigma"));
    let headings = [">slice", ">time", "parameter", ">value", ">error", "bounds", &confidence, &credible];
    writeln!(out, "{HEADING}{title}{HEADING:#}")?;
    Ok(Grid::new(INDENT)
        .print(grid::table(&headings, &Vec::from_iter(estimates.iter().map(row))), &mut out)?)
}

fn columns<'a>(all: &'a [(&'a Chosen<'a>, &'a Estimate)]) -> Rows<'a, (&'a Chosen<'a>, &'a Estimate)> {
    let mut rows = Rows::new(all);
    Chosen::add_columns(&mut rows, |(chosen, _)| chosen);
    fit_rows::add_estimate(&mut rows, |(_, estimate)| estimate);
    rows
}
