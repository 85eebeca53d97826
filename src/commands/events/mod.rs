//! `labarc events`: what belongs to neutron events and their histograms.

mod convert;
mod frames;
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

use std::path::Path;

use anyhow::{Context, Result};
use labarc_schemas::events::{Exposure, Histogram, NeutronFile, PixelMasks};

pub use self::inputs::TimeUnits;
use crate::app::App;
use crate::terminal::{self, text};

const GAP_OF_LAYOUT_C: &str =
    "layout C leaves out the gap between the chips, so beyond 255 its pixels are 2 lower";

/// Histogram, import and convert neutron events in NeXus files
#[derive(clap::Subcommand)]
pub enum EventsCommand {
    Histogram(histogram::MakeHistogram),
    Spectrum(spectrum::Spectrum),
    Import(import::Import),
    Convert(convert::Convert),
    Sum(sum::Sum),
    Frames(frames::Frames),
}

impl EventsCommand {
    pub fn run(self, app: &mut App) -> Result<()> {
        match self {
            Self::Histogram(command) => command.run(app),
            Self::Spectrum(command) => command.run(app),
            Self::Import(command) => command.run(app),
            Self::Convert(command) => command.run(app),
            Self::Sum(command) => command.run(app),
            Self::Frames(command) => command.run(app),
        }
    }
}

fn open_histogram(app: &mut App, path: &Path) -> Result<Histogram> {
    let histogram = NeutronFile::read(&app.open(path)?).and_then(|file| file.histogram());
    histogram
        .with_context(|| path.display().to_string())?
        .with_context(|| format!("{} has no histogram", path.display()))
}

fn open_masks(app: &mut App, path: &Path) -> Result<PixelMasks> {
    let masks = NeutronFile::read(&app.open(path)?).and_then(|file| file.pixel_masks());
    let masks = masks.with_context(|| path.display().to_string())?;
    let masks = masks.with_context(|| format!("{} has no pixel masks", path.display()))?;
    let dead = masks.dead.iter().filter(|&&is_dead| is_dead).count();
    if dead > masks.dead.len() / 4 {
        terminal::warning(&format!(
            "{}: {} of its {} pixels are marked as dead; after a short run, rustpix marks each one without counts",
            path.display(),
            text::grouped(dead as u64),
            text::grouped(masks.dead.len() as u64)
        ));
    }
    Ok(masks)
}

/// The index of a rotation angle in degrees.
fn find_angle(histogram: &Histogram, wanted: f64) -> Result<usize> {
    let degrees = histogram.axes().rot_angle.centres();
    let found = degrees.iter().position(|at| (at - wanted).abs() < 1e-6);
    found.with_context(|| {
        format!("it has no such angle, only {}", text::shorten(text::join(&degrees, ", "), 300))
    })
}

/// A sum has a proton charge and a duration only if all its parts have.
fn warn_of_partial_exposure(parts: &[Exposure]) {
    let charges = parts.iter().filter(|part| part.proton_charge_pc.is_some()).count();
    let durations = parts.iter().filter(|part| part.duration_s.is_some()).count();
    for (name, known) in [("proton_charge", charges), ("duration", durations)] {
        if (1..parts.len()).contains(&known) {
            terminal::warning(&format!(
                "only {known} of {} inputs tell their {name}, so the output has none",
                parts.len()
            ));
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
