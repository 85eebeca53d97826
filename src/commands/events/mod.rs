//! `labarc events`: what belongs to neutron events and their histograms.

mod convert;
mod histogram;
mod import;
mod inputs;
mod output;
mod ranges;
pub mod show;
mod sparkline;
mod spectrum;
mod sum;
pub mod table;

use anyhow::Result;
use labarc_schemas::events::Histogram;

use crate::app::App;
use crate::terminal;

/// Histogram, import and convert neutron events in rustpix's NeXus files
#[derive(clap::Subcommand)]
pub enum EventsCommand {
    Histogram(histogram::MakeHistogram),
    Spectrum(spectrum::Spectrum),
    Import(import::Import),
    Convert(convert::Convert),
    Sum(sum::Sum),
}

impl EventsCommand {
    pub fn run(self, app: &mut App) -> Result<()> {
        match self {
            Self::Histogram(command) => command.run(app),
            Self::Spectrum(command) => command.run(app),
            Self::Import(command) => command.run(app),
            Self::Convert(command) => command.run(app),
            Self::Sum(command) => command.run(app),
        }
    }
}

fn warn_of_left_edges(histogram: &Histogram) {
    if histogram.has_left_edges() {
        let quirk =
            "its times start at 0, so they are probably the left edges of their bins, and not the centres";
        terminal::warning(&format!("{}: {quirk}; they are kept as they are", histogram.path()));
    }
}
