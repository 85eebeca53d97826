//! Chooses the events of each input, and takes from them what the options leave open.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use labarc_schemas::events::{Axis, Conversion, Events, NeutronFile, Size, TofBins};

use super::ranges::{RowRange, parse_size, parse_tof_range};
use crate::app::App;
use crate::terminal::{self, Progress, text};

/// As in rustpix.
const DEFAULT_BINS: usize = 200;
/// One damaged event must not ask for terabytes.
const MAX_GUESSED_PIXELS: u16 = 4096;

// A doc comment here would become a subcommand's help.
#[derive(clap::Args)]
pub struct Beamline {
    /// From the source to the detector, in metres
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    flight_path: Option<f64>,
    /// Added to each time of flight for its energy, in ns
    #[arg(long, value_name = "NS", allow_negative_numbers = true)]
    tof_offset: Option<f64>,
}

impl Beamline {
    pub fn given(&self) -> Conversion {
        Conversion::new(self.flight_path, self.tof_offset)
    }

    /// What the options say, and for the rest, what all inputs do.
    pub fn resolve<'a>(
        &self,
        stored: impl Iterator<Item = (&'a Path, &'a Conversion)>,
    ) -> Result<Conversion> {
        let all = stored.map(|(path, stored)| (path, self.given().or(stored)));
        let numbers = |it: &Conversion| (it.flight_path_m, it.tof_offset_ns);
        let advice = "choose with --flight-path and --tof-offset";
        let conversion = common(all, numbers, "flight path or offset", advice)?;
        conversion.check()?;
        match numbers(&conversion) {
            (Some(_), None) => {
                terminal::warning("there are no energies without an offset; give --tof-offset")
            }
            (None, Some(_)) => {
                terminal::warning("there are no energies without a flight path; give --flight-path")
            }
            _ => {}
        }
        Ok(conversion)
    }
}

/// The first value, if all are equal by `key`.
fn common<'a, T, K: PartialEq>(
    mut all: impl Iterator<Item = (&'a Path, T)>,
    key: impl Fn(&T) -> K,
    what: &str,
    advice: &str,
) -> Result<T> {
    let (first_path, first) = all.next().context("there is no input")?;
    if let Some((path, _)) = all.find(|(_, other)| key(other) != key(&first)) {
        bail!("{} and {} differ in their {what}; {advice}", first_path.display(), path.display());
    }
    Ok(first)
}

// A doc comment here would become a subcommand's help.
#[derive(clap::Args)]
pub struct TimeUnits {
    /// The unit of the stored times of flight, such as us, where the file has none or a wrong one
    #[arg(long, value_name = "UNIT")]
    tof_unit: Option<String>,
    /// The same for the times of the pulses
    #[arg(long, value_name = "UNIT")]
    pulse_unit: Option<String>,
}

impl TimeUnits {
    pub fn is_empty(&self) -> bool {
        self.tof_unit.is_none() && self.pulse_unit.is_none()
    }

    pub fn apply(&self, events: Events) -> h5lite::Result<Events> {
        if self.is_empty() {
            Ok(events)
        } else {
            events.with_time_units(self.tof_unit.as_deref(), self.pulse_unit.as_deref())
        }
    }
}

/// What to tell of times that have no units.
pub fn advice_on_units(events: &Events) -> Option<String> {
    let paths = events.times_without_units();
    let option = |path: &String| if path.ends_with("_zero") { "--pulse-unit" } else { "--tof-unit" };
    let options = text::join(paths.iter().map(option), " and ");
    let names = text::join(paths.iter().filter_map(|path| path.rsplit('/').next()), " and ");
    (!paths.is_empty())
        .then(|| format!("{}: the file has no units for {names}; name them with {options}", events.path()))
}

// A doc comment here would become a subcommand's help.
#[derive(clap::Args)]
pub struct Choice {
    /// The name or the path of the events [default: hits, or else the only ones]
    #[arg(long, value_name = "NAME")]
    pub group: Option<String>,
    /// The number of equal bins of time of flight [default: 200]
    #[arg(long, value_name = "N")]
    bins: Option<usize>,
    /// The nanoseconds that the bins cover, without HI [default: from the first event to the last]
    #[arg(long, value_name = "LO:HI", value_parser = parse_tof_range, allow_hyphen_values = true)]
    tof_range: Option<Range<i128>>,
    /// Take the bins, and by default the size, from this histogram, so that sample and open beam match
    #[arg(long, value_name = "HISTOGRAM", conflicts_with_all = ["bins", "tof_range"])]
    pub bins_like: Option<PathBuf>,
    /// The pixels to count [default: the detector, or else as many as have all events]
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    pub size: Option<Size>,
    /// Number the pixels row by row from this event_id, whatever the file says. The rows are as long as --size says
    #[arg(long, value_name = "ID")]
    first_id: Option<u64>,
    #[command(flatten)]
    time_units: TimeUnits,
    /// Only these events of each input, without B. Defaults still come from all, so that parts add up
    #[arg(long, value_name = "A:B", allow_hyphen_values = true)]
    rows: Option<RowRange>,
    #[command(flatten)]
    pub beamline: Beamline,
}

pub struct Input {
    pub path: PathBuf,
    pub events: Events,
    file: h5lite::File,
}

impl Input {
    /// Fails unless the events have `x` and `y`.
    pub fn expect_pixels(&self) -> Result<()> {
        let shown = || self.path.display().to_string();
        let has_pixels = self.events.field("x").with_context(shown)?.is_some();
        let advice = "give --size and --first-id if they are numbered row by row";
        ensure!(
            has_pixels,
            "{}: {} does not tell the pixels of its events; {advice}",
            shown(),
            self.events.path()
        );
        Ok(())
    }

    /// Names the file in an error of `work`, and shows its progress.
    pub fn read<T>(
        &self,
        activity: &'static str,
        work: impl FnOnce(&Events) -> h5lite::Result<T>,
    ) -> Result<T> {
        let _progress = Progress::through(activity, &self.file);
        work(&self.events).with_context(|| self.path.display().to_string())
    }
}

impl Choice {
    /// Whether an option is given that only events can follow.
    pub fn is_for_events(&self) -> bool {
        self.bins.is_some()
            || self.tof_range.is_some()
            || self.rows.is_some()
            || self.bins_like.is_some()
            || self.size.is_some()
            || self.first_id.is_some()
            || !self.time_units.is_empty()
    }

    pub fn open(&self, app: &mut App, paths: &[PathBuf]) -> Result<Vec<Input>> {
        let mut inputs = Vec::new();
        for path in paths {
            let file = app.open(path)?;
            let events = self
                .choose(app, &file)
                .and_then(|events| self.overrule(events))
                .with_context(|| path.display().to_string())?;
            inputs.push(Input { path: path.clone(), events, file });
        }
        if self.group.is_none() {
            let is_hits = inputs.iter().map(|input| (input.path.as_path(), input.events.name() == "hits"));
            common(is_hits, |&it| it, "kind of events", "choose with --group")?;
        }
        Ok(inputs)
    }

    fn choose(&self, app: &mut App, file: &h5lite::File) -> Result<Events> {
        let file = NeutronFile::read(file)?;
        let paths = || Vec::from_iter(file.all_events().into_iter().flatten().map(|it| it.path().to_owned()));
        let names = || text::shorten(paths().join(", "), 300);
        let Some(name) = &self.group else {
            let events = file.main_events().map_err(|error| match error.kind() {
                h5lite::ErrorKind::InvalidInput => anyhow!("{error} with --group"),
                _ => error.into(),
            })?;
            if paths().len() > 1 {
                app.hint(format!(
                    "these are the events of {}; choose among {} with --group",
                    events.path(),
                    names()
                ));
            }
            return Ok(events);
        };
        ensure!(!file.all_events().is_empty(), "it has no events");
        file.events(name)?.with_context(|| format!("it has no events called {name:?}, only {}", names()))
    }

    /// The events with the units and the pixels that the options give them.
    fn overrule(&self, events: Events) -> Result<Events> {
        let events = self.time_units.apply(events)?;
        if events.field("tof")?.is_none() {
            bail!("{}", advice_on_units(&events).unwrap_or_default());
        }
        if let Some(first_id) = self.first_id {
            let size = self.size.or(events.size()).context("--first-id needs the detector's --size")?;
            return Ok(events.with_grid(first_id, size)?);
        }
        if let Some(((own, given), first_id)) = events.size().zip(self.size).zip(events.first_id())
            && given.width > own.width
        {
            terminal::warning(&format!(
                "{}: its ids are still read as rows of {} pixels; if they are rows of {}, add --first-id {first_id}",
                events.path(),
                own.width,
                given.width
            ));
        }
        Ok(events)
    }

    pub fn rows_of(&self, events: &Events) -> Events {
        self.rows.unwrap_or_default().of(events)
    }

    /// The bins of `--bins-like`, and its size if it has whole pixels from the first on.
    pub fn model(&self, app: &mut App) -> Result<Option<(TofBins, Option<Size>)>> {
        let Some(path) = &self.bins_like else { return Ok(None) };
        let histogram = super::open_histogram(app, path)?;
        let bins = histogram.tof_bins().with_context(|| path.display().to_string())?;
        let length = |axis: &Axis| {
            let is_whole = axis.centres().into_iter().eq((0..axis.bins()).map(|pixel| pixel as f64));
            u16::try_from(axis.bins()).ok().filter(|_| is_whole)
        };
        let size = length(&histogram.axes().x).zip(length(&histogram.axes().y));
        Ok(Some((bins, size.map(|(width, height)| Size::new(width, height)))))
    }

    /// The bins, unless there is a [`model`](Self::model).
    pub fn bins(&self, inputs: &[Input]) -> Result<TofBins> {
        let range = match &self.tof_range {
            Some(range) => range.clone(),
            None => tof_range(inputs)?,
        };
        Ok(TofBins::new(range, self.bins.unwrap_or(DEFAULT_BINS))?)
    }

    pub fn conversion(&self, inputs: &[Input]) -> Result<Conversion> {
        self.beamline.resolve(inputs.iter().map(|input| (input.path.as_path(), input.events.conversion())))
    }
}

/// The range that has the events of all inputs.
fn tof_range(inputs: &[Input]) -> Result<Range<i128>> {
    let mut ranges = Vec::new();
    for input in inputs {
        ranges.extend(input.read("finding the range", Events::tof_range)?);
    }
    let whole = ranges.into_iter().reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
    whole.context("there are no events to take a range from; give --tof-range")
}

/// The size that the inputs tell. For those that tell none, it grows until it has all their events.
pub fn size(inputs: &[Input]) -> Result<Size> {
    let told = Vec::from_iter(inputs.iter().filter_map(|it| Some((it.path.as_path(), it.events.size()?))));
    if !told.is_empty() {
        common(told.into_iter(), |&size| size, "detector", "choose with --size")?;
    }
    let mut size = Size::new(1, 1);
    for input in inputs {
        let own = input.read("finding the size", Events::size_or_extent)?;
        let is_plausible = input.events.size().is_some() || own.width.max(own.height) <= MAX_GUESSED_PIXELS;
        ensure!(
            is_plausible,
            "{}: its events reach as far as {own}; give the detector with --size",
            input.path.display()
        );
        size = Size::new(size.width.max(own.width), size.height.max(own.height));
    }
    Ok(size)
}
