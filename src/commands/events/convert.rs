//! `labarc events convert`: a file in another layout.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use h5lite::Finding;
use labarc_schemas::events::{Events, Layout, NeutronFile, Size, Stream};
use serde::Serialize;

use super::output::{Output, parse_layout, parse_stream};
use super::ranges::parse_size;
use crate::app::App;
use crate::commands::examples;
use crate::edit::LossRule;
use crate::json;
use crate::terminal::{self, Progress, text};

/// Rewrite a file in layout A, B or C
///
/// A is the tables of rustpix's specification, B is what its releases write, and C is its export for the
/// Spallation Neutron Source, which NeuNorm loads. What the new
/// layout has no place for is listed first, and then nothing is written without --allow-loss.
/// Everything else in the file is copied.
#[derive(clap::Args)]
#[command(after_help = examples![
    "events convert run.h5 -o tables.h5 --to A --scipp-units",
    "events convert tables.h5 -o run.h5 --to B --size 514x514",
    "events convert run.h5 -o run.nxs.h5 --to C --allow-loss",
])]
pub struct Convert {
    /// A file of layout A, B or C, or a facility's own
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// A, B or C [default: B for a file of layout A, and else A]
    #[arg(long, visible_alias = "layout", value_name = "LAYOUT", value_parser = parse_layout)]
    to: Option<Layout>,
    /// The detector, where IN does not tell it [default for B and C: as many pixels as have all events]
    ///
    /// From layout C, 514x514 puts the gap between the chips back.
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    size: Option<Size>,
    /// hits or neutrons: which become the one bank of layout C [default: neutrons, if IN has any], or what
    /// that bank becomes [default: hits]
    #[arg(long, value_name = "NAME", value_parser = parse_stream)]
    group: Option<Stream>,
    #[command(flatten)]
    loss: LossRule,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
struct Report {
    path: String,
    layout: &'static str,
    lost: Vec<Finding>,
}

impl Convert {
    pub fn run(self, app: &mut App) -> Result<()> {
        let file = app.open(&self.input)?;
        let shown = || self.input.display().to_string();
        let source = NeutronFile::read(&file).with_context(shown)?;
        let events = Vec::from_iter(source.all_events().into_iter().flatten());
        let histogram = source.histogram().with_context(shown)?;
        if let Some(histogram) = &histogram {
            super::warn_of_left_edges(histogram);
        }
        let own = events.first().map(Events::layout).or(histogram.map(|histogram| histogram.layout()));
        let layout = self.to.unwrap_or(if own == Some(Layout::A) { Layout::B } else { Layout::A });
        let writer = self.output.claim(app, &[&self.input])?;
        let mut options = self.output.options(layout);
        options.size = self.size;
        options.bank_stream = self.group;
        let lost = source.losses_with(&options).with_context(shown)?;
        self.loss.report(app, &lost);
        self.loss.allow(&lost)?;
        for events in events.iter().filter(|events| events.layout() == Layout::A) {
            if layout != Layout::A && events.size().or(self.size).is_none() {
                let guess = "so it is taken to end with its last events; give it with --size";
                terminal::warning(&format!(
                    "{} does not tell the size of its detector, {guess}",
                    events.path()
                ));
            }
        }
        if own == Some(Layout::C) && layout != Layout::C && self.size.is_none() {
            terminal::warning(&format!("{}; put it back with --size 514x514", super::GAP_OF_LAYOUT_C));
        }
        let mut writer = self.output.start(writer, options)?;
        let progress = Progress::through("converting", &file);
        writer.convert(&source).with_context(shown)?;
        drop(progress);
        self.output.finish(writer)?;
        let report = Report { path: self.output.shown(), layout: layout.code(), lost };
        if self.output.json {
            return Ok(json::write_line(&mut app.out, &report)?);
        }
        Ok(writeln!(app.out, "{}: layout {}", text::escape(&report.path), report.layout)?)
    }
}
