//! `labarc events sum`: histograms, added up.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use labarc_schemas::events::Histogram;
use serde::Serialize;

use super::output::Output;
use crate::app::App;
use crate::commands::examples;
use crate::json;
use crate::terminal::{Progress, text};

/// Add up histograms with equal axes, flight paths and offsets
///
/// OUT holds only the sum, with that of the proton charges and of the durations, in the layout of the first input.
#[derive(clap::Args)]
#[command(after_help = examples!["events sum part-*.h5 -o total.h5"])]
pub struct Sum {
    /// Files with a histogram
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
struct Report {
    path: String,
    shape: [usize; 4],
    counts: u128,
}

impl Sum {
    pub fn run(self, app: &mut App) -> Result<()> {
        let mut parts = Vec::<Histogram>::new();
        for path in &self.inputs {
            let shown = path.display().to_string();
            let histogram = super::open_histogram(app, path)?;
            if let Some(first) = parts.first() {
                let cannot = || format!("{shown} cannot be added to {}", self.inputs[0].display());
                histogram.check_matches(first).with_context(cannot)?;
            }
            parts.push(histogram);
        }
        super::warn_of_partial_exposure(&Vec::from_iter(parts.iter().map(Histogram::exposure)));
        let writer = self.output.claim(app, &self.inputs)?;
        let mut writer = self.output.start(writer, self.output.options(parts[0].layout()))?;
        let (progress, tell) = Progress::told("adding");
        let counts = writer.sum_histograms(&parts, tell).map_err(|error| self.blame(error, &parts))?;
        drop(progress);
        self.output.finish(writer)?;
        let report = Report { path: self.output.shown(), shape: parts[0].axes().shape(), counts };
        if self.output.json {
            return Ok(json::write_line(&mut app.out, &report)?);
        }
        let path = text::escape(&report.path);
        let parts = text::count(parts.len() as u64, "histogram");
        Ok(writeln!(app.out, "{path}: {counts} counts, from {parts}")?)
    }

    /// Says which input an error is about, by reading them again.
    fn blame(&self, error: h5lite::Error, parts: &[Histogram]) -> anyhow::Error {
        let is_unreadable = |part: &Histogram| part.spectrum(0..part.axes().rot_angle.bins(), None).is_err();
        match parts.iter().position(|part| error.offset().is_some() && is_unreadable(part)) {
            Some(at) => anyhow::Error::new(error).context(self.inputs[at].display().to_string()),
            None => error.into(),
        }
    }
}
