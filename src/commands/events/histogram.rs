//! `labarc events histogram`: events, counted by angle, time of flight and pixel.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use bytesize::ByteSize;
use labarc_schemas::events::{Binning, Layout, Size, Tally};
use serde::Serialize;

use super::inputs::{self, Choice, Input};
use super::output::Output;
use super::ranges::parse_size;
use crate::app::App;
use crate::commands::examples;
use crate::json;
use crate::print::facts::Facts;
use crate::terminal::{self, Progress, text};

/// Count events into a histogram of layout A
///
/// An event at time t goes into bin floor((t - LO) * N / (HI - LO)), exactly. Events outside the
/// range or the detector are dropped, and the report tells how many.
#[derive(clap::Args)]
#[command(after_help = examples![
    "events histogram run.h5 -o binned.h5",
    "events histogram run.h5 -o binned.h5 --bins 2000 --tof-range 0:16666675 --size 514x514",
    "events histogram at0.h5 at90.h5 -o scan.h5 --rot-angle 0 90 --flight-path 25 --tof-offset 0",
])]
pub struct MakeHistogram {
    /// Files of events, in any layout
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    choice: Choice,
    /// The pixels to count [default: the detector, or else as many as have all events]
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    size: Option<Size>,
    /// The rotation of each input, or one for all. Inputs at one angle are added up [default: 0]
    #[arg(long, value_name = "DEG", num_args = 1.., value_delimiter = ',', allow_negative_numbers = true)]
    rot_angle: Vec<f64>,
    /// Where a file does not tell the pixels: they are numbered row by row from this event_id
    #[arg(long, value_name = "ID", requires = "size")]
    first_id: Option<u64>,
    /// What the counts may take, at two bytes a bin. A larger angle is counted in passes
    #[arg(long, value_name = "SIZE", default_value = "1GiB")]
    memory: ByteSize,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
struct Report {
    path: String,
    groups: Vec<String>,
    shape: [usize; 4],
    tof_range_ns: [i128; 2],
    has_energy: bool,
    events: u64,
    counted: u64,
    dropped: u64,
    outside_range: u64,
    outside_detector: u64,
    passes: u64,
}

impl MakeHistogram {
    pub fn run(self, app: &mut App) -> Result<()> {
        let angles = self.rot_angle.len();
        let files = self.inputs.len();
        let needs = "give one for each input, or one for all";
        ensure!(
            angles <= 1 || angles == files,
            "--rot-angle has {angles} angles, for {files} inputs; {needs}"
        );
        let inputs = self.open(app)?;
        let writer = self.output.claim(app, &self.inputs)?;
        let mut options = self.output.options(Layout::A);
        options.conversion = self.choice.conversion(&inputs)?;
        let has_energy = options.conversion.energy_ev(0.0).is_some();
        let size = match self.size {
            Some(size) => size,
            None => inputs::size(&inputs)?,
        };
        let mut binning = Binning::new(self.choice.bins(&inputs)?, size);
        binning.memory = self.memory.as_u64();

        let angles = self.rot_angle.iter().copied().cycle().chain(std::iter::repeat(0.0));
        let sources = Vec::from_iter(angles.zip(inputs.iter().map(|it| self.choice.rows_of(&it.events))));
        let mut writer = self.output.start(writer, options)?;
        let (progress, tell) = Progress::told("counting");
        let tally = writer.bin_events(&sources, &binning, tell).map_err(|error| blame(error, &inputs))?;
        drop(progress);
        self.output.finish(writer)?;

        let Tally { counted, outside_range, outside_detector, passes, .. } = tally;
        let is_new = |&(at, (angle, _)): &(usize, &(f64, _))| sources[..at].iter().all(|it| it.0 != *angle);
        let angles = sources.iter().enumerate().filter(is_new).count();
        let bins = binning.bins;
        let report = Report {
            path: self.output.shown(),
            groups: inputs.iter().map(|input| input.events.path().to_owned()).collect(),
            shape: [angles, bins.count(), size.height.into(), size.width.into()],
            tof_range_ns: [bins.range().start, bins.range().end],
            has_energy,
            events: counted + outside_range + outside_detector,
            dropped: outside_range + outside_detector,
            counted,
            outside_range,
            outside_detector,
            passes,
        };
        if self.output.json {
            return Ok(json::write_line(&mut app.out, &report)?);
        }
        Ok(report.print(app)?)
    }

    fn open(&self, app: &mut App) -> Result<Vec<Input>> {
        let mut inputs = self.choice.open(app, &self.inputs)?;
        for Input { path, events, .. } in &mut inputs {
            let shown = || path.display().to_string();
            if let Some((first_id, size)) = self.first_id.zip(self.size) {
                *events = events.with_grid(first_id, size).with_context(shown)?;
            }
            let has_pixels = events.field("x").with_context(shown)?.is_some();
            let advice = "give --size and --first-id if they are numbered row by row";
            ensure!(
                has_pixels,
                "{}: {} does not tell the pixels of its events; {advice}",
                shown(),
                events.path()
            );
            events.field("tof").with_context(shown)?;
        }
        let is_sns = |input: &Input| input.events.layout() == Layout::C;
        if inputs.iter().any(is_sns) && !inputs.iter().all(is_sns) {
            terminal::warning(
                "layout C leaves out the gap between the chips, so beyond 255 its pixels are 2 lower",
            );
        }
        Ok(inputs)
    }
}

/// Says which input an error is about, by reading them again where there are several.
fn blame(error: h5lite::Error, inputs: &[Input]) -> anyhow::Error {
    let is_unreadable = |input: &&Input| {
        let is_about_it = error.object().is_some_and(|object| object.starts_with(input.events.path()));
        is_about_it && (inputs.len() == 1 || read_through(input).is_err())
    };
    match inputs.iter().find(is_unreadable) {
        Some(input) => anyhow::Error::new(error).context(input.path.display().to_string()),
        None => error.into(),
    }
}

/// Reads the columns that a histogram needs, to see whether that fails.
fn read_through(input: &Input) -> h5lite::Result<()> {
    for batch in input.events.select(&["x", "y", "tof"])?.batches()? {
        batch?;
    }
    Ok(())
}

impl Report {
    fn print(&self, app: &mut App) -> std::io::Result<()> {
        let [angles, bins, height, width] = self.shape;
        let [low, high] = self.tof_range_ns;
        let mut groups = self.groups.clone();
        groups.dedup();
        let mut facts = Facts::default();
        facts.add("from", format!("{} in {}", text::count(self.events, "event"), groups.join(", ")));
        facts.add("counted", text::grouped(self.counted));
        let [dropped, late, stray] =
            [self.dropped, self.outside_range, self.outside_detector].map(text::grouped);
        let reasons = format!(": {late} outside the range, {stray} outside the detector");
        facts.add("dropped", dropped + if self.dropped > 0 { &reasons } else { "" });
        let energy = if self.has_energy { ", with energies" } else { "" };
        facts.add("bins", format!("{bins} from {low} to {high} ns{energy}"));
        facts.add("images", format!("{width}x{height} pixels, at {}", text::count(angles as u64, "angle")));
        if self.passes > 1 {
            facts.add("passes", format!("{}; a larger --memory takes fewer", self.passes));
        }
        facts.print(&self.path, "histogram", &mut app.out)
    }
}
