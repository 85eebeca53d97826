//! `labarc events histogram`: events, counted by angle, time of flight and pixel.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use bytesize::ByteSize;
use labarc_schemas::events::{Binning, Layout, PixelMasks, Size, Tally};
use serde::Serialize;

use super::inputs::{self, Choice, Input};
use super::output::Output;
use crate::app::App;
use crate::commands::examples;
use crate::json;
use crate::print::facts::Facts;
use crate::terminal::{self, Progress, text};

/// Count events into a histogram of layout A
///
/// An event at time t goes into bin floor((t - LO) * N / (HI - LO)), exactly. Events outside the
/// range or the detector are dropped, and the report tells how many. The proton charges and the
/// durations of the inputs are added up.
#[derive(clap::Args)]
#[command(after_help = examples![
    "events histogram run.h5 -o binned.h5",
    "events histogram run.h5 -o binned.h5 --bins 2000 --tof-range 0:16666675 --size 514x514",
    "events histogram at0.h5 at90.h5 -o scan.h5 --rot-angle 0 90 --flight-path 25 --tof-offset 0",
    "events histogram open-beam.h5 -o open-binned.h5 --bins-like binned.h5 --masks-from binned.h5",
])]
pub struct MakeHistogram {
    /// Files of events, in any layout
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    choice: Choice,
    /// The rotation of each input, or one for all. Inputs at one angle are added up [default: 0]
    #[arg(long, value_name = "DEG", num_args = 1.., value_delimiter = ',', allow_negative_numbers = true)]
    rot_angle: Vec<f64>,
    /// Drop the events in the dead and hot pixels of the inputs' masks
    #[arg(long)]
    apply_masks: bool,
    /// Drop those in the dead and hot pixels of this file's masks
    #[arg(long, value_name = "FILE")]
    masks_from: Option<PathBuf>,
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
    masked: u64,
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
        let (bins_like, size_like) = self.choice.model(app)?.unzip();
        let masks = self.masks(app)?;
        let read = Vec::from_iter(self.inputs.iter().chain(&self.choice.bins_like).chain(&self.masks_from));
        let writer = self.output.claim(app, &read)?;
        let mut options = self.output.options(Layout::A);
        options.conversion = self.choice.conversion(&inputs)?;
        let has_energy = options.conversion.energy_ev(0.0).is_some();
        let size = match self.choice.size.or(size_like.flatten()) {
            Some(size) => size,
            None => inputs::size(&inputs)?,
        };
        if size == Size::new(514, 514)
            && inputs.iter().all(|it| it.events.size() == Some(Size::new(512, 512)))
        {
            terminal::warning(super::GAP_OF_LAYOUT_C);
        }
        let mut binning = Binning::new(bins_like.map_or_else(|| self.choice.bins(&inputs), Ok)?, size);
        if let Some(masks) = &masks {
            binning = binning.with_masks(masks)?;
        }
        binning.memory = self.memory.as_u64();

        let angles = self.rot_angle.iter().copied().cycle().chain(std::iter::repeat(0.0));
        let sources = Vec::from_iter(angles.zip(inputs.iter().map(|it| self.choice.rows_of(&it.events))));
        if sources.iter().zip(&inputs).any(|((_, part), whole)| part.exposure() != whole.events.exposure()) {
            terminal::warning(
                "the files do not tell the proton_charge and the duration of some rows, so the output has none",
            );
        } else {
            super::warn_of_partial_exposure(&Vec::from_iter(
                inputs.iter().map(|input| input.events.exposure()),
            ));
        }
        let mut writer = self.output.start(writer, options)?;
        if let Some(masks) = &masks {
            writer.write_masks(masks).with_context(|| self.output.shown())?;
        }
        let (progress, tell) = Progress::told("counting");
        let tally = writer.bin_events(&sources, &binning, tell).map_err(|error| blame(error, &inputs))?;
        drop(progress);
        self.output.finish(writer)?;

        let Tally { counted, outside_range, outside_detector, masked, passes, .. } = tally;
        let is_new = |&(at, (angle, _)): &(usize, &(f64, _))| sources[..at].iter().all(|it| it.0 != *angle);
        let angles = sources.iter().enumerate().filter(is_new).count();
        let bins = binning.bins;
        let report = Report {
            path: self.output.shown(),
            groups: inputs.iter().map(|input| input.events.path().to_owned()).collect(),
            shape: [angles, bins.count(), size.height.into(), size.width.into()],
            tof_range_ns: [bins.range().start, bins.range().end],
            has_energy,
            events: counted + outside_range + outside_detector + masked,
            dropped: outside_range + outside_detector + masked,
            masked,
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

    /// All pixels that any of the masks flags, so that a pixel has the counts of all inputs or none.
    fn masks(&self, app: &mut App) -> Result<Option<PixelMasks>> {
        let mut all: Option<PixelMasks> = None;
        for path in self.inputs.iter().filter(|_| self.apply_masks).chain(&self.masks_from) {
            let masks = super::open_masks(app, path)?;
            all = Some(
                all.map_or(Ok(masks.clone()), |all| all.union(&masks))
                    .with_context(|| path.display().to_string())?,
            );
        }
        Ok(all)
    }

    fn open(&self, app: &mut App) -> Result<Vec<Input>> {
        let inputs = self.choice.open(app, &self.inputs)?;
        for input in &inputs {
            input.expect_pixels()?;
        }
        let is_sns = |input: &Input| {
            input.events.layout() != Layout::B
                && input.events.first_id() == Some(1_000_000)
                && input.events.size().is_some_and(|size| size.width == 512)
        };
        if inputs.iter().any(is_sns) && !inputs.iter().all(is_sns) {
            terminal::warning(super::GAP_OF_LAYOUT_C);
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
        let mut reasons = format!(": {late} outside the range, {stray} outside the detector");
        if self.masked > 0 {
            reasons += &format!(", {} in masked pixels", text::grouped(self.masked));
        }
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
