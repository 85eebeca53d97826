//! The image and the spectrum of a neutron file, from its histogram or straight from its events.

use std::collections::BTreeSet;
use std::ops::Range;

use h5lite::{File, Result};
use labarc_schemas::describe::{Facts, text};
use labarc_schemas::events::{Conversion, Events, Histogram, NeutronFile, Region, Size, TofBins};
use serde::{Deserialize, Serialize};

use crate::reply::{Array, or_fault};
use crate::{host, invalid};

/// How many events are counted between two reports of progress.
const EVENTS_AT_ONCE: u64 = 2 << 20;

#[derive(Serialize)]
pub struct Sources {
    paths: Vec<String>,
    histogram: Option<String>,
    faults: Vec<String>,
}

/// The histogram comes first, as it is the quickest to show.
pub fn sources(file: &File) -> Result<Sources> {
    let file = NeutronFile::read(file)?;
    let mut faults = Vec::new();
    let histogram = or_fault(file.histogram(), &mut faults).flatten().map(|it| it.path().to_owned());
    let mut events = Vec::from_iter(file.all_events().into_iter().filter_map(|it| or_fault(it, &mut faults)));
    let main = file.main_events().ok().map(|it| it.path().to_owned());
    events.sort_by_key(|it| (it.is_empty(), Some(it.path()) != main.as_deref()));
    let paths = histogram.iter().cloned().chain(events.iter().map(|it| it.path().to_owned())).collect();
    // A damaged entry is found by the search for the histogram, and by that for the events.
    let mut seen = BTreeSet::new();
    faults.retain(|fault| seen.insert(fault.clone()));
    Ok(Sources { paths, histogram, faults })
}

pub enum Detector {
    Histogram(Box<Histogram>),
    /// With their nanoseconds, unless there are no events, and their pixels, if those are known.
    Events(Box<Events>, Option<Range<i128>>, Result<Size>),
}

/// What the user knows better than the file.
#[derive(Clone, Default, Deserialize, PartialEq)]
#[serde(rename_all = "camelCase")]
struct Overrules {
    size: Option<[u16; 2]>,
    first_id: Option<u64>,
    tof_unit: Option<String>,
}

/// All that a [`Detector`] depends on.
#[derive(PartialEq)]
pub struct Source {
    path: String,
    overrules: Overrules,
}

/// Which counts are wanted. Ranges are half-open indices, and what is absent is summed over.
#[derive(Deserialize)]
pub struct Choice {
    path: String,
    #[serde(default)]
    overrules: Overrules,
    /// Into how many bins the times of events are cut.
    bins: usize,
    angle: Option<usize>,
    tof: Option<[usize; 2]>,
    /// Along x and along y.
    region: Option<[[u16; 2]; 2]>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Axes {
    is_histogram: bool,
    facts: Facts,
    angles: Vec<f64>,
    /// The centre of each bin, in nanoseconds and in electronvolts.
    tof: Array,
    energy: Option<Array>,
    /// The centre of each column and of each row.
    pixels: Option<[Array; 2]>,
    /// Why there are no pixels.
    fault: Option<String>,
}

impl Choice {
    pub fn source(&self) -> Source {
        Source { path: self.path.clone(), overrules: self.overrules.clone() }
    }
}

impl Detector {
    pub fn open(file: &File, Source { path, overrules }: &Source) -> Result<Self> {
        let group = file.group(path)?;
        if !Events::are_in(&group) {
            return Ok(Self::Histogram(Histogram::new(&group)?.into()));
        }
        let mut events = Events::new(&group)?.with_time_units(overrules.tof_unit.as_deref(), None)?;
        if events.field("tof")?.is_none() {
            return Err(invalid("its times of flight have no units; choose a time unit").in_object(path));
        }
        let given = overrules.size.map(|[width, height]| Size::new(width, height));
        if let Some(first_id) = overrules.first_id {
            let size =
                given.or(events.size()).ok_or_else(|| invalid("a first id needs the detector's size"))?;
            events = events.with_grid(first_id, size)?;
        }
        let range = events.tof_range()?;
        let size = match given {
            Some(size) if events.field("x")?.is_some() => Ok(size),
            _ => events.size_or_extent(),
        };
        Ok(Self::Events(events.into(), range, size))
    }

    pub fn axes(&self, choice: &Choice) -> Result<Axes> {
        let mut facts = Facts::default();
        let (conversion, stored_energy, angles, tof, pixels) = match self {
            Self::Histogram(histogram) => {
                let axes = histogram.axes();
                facts.add("layout", histogram.layout().code());
                let energy = histogram.energy_ev().filter(|energy| energy.len() == axes.tof.bins());
                let pixels = Ok([axes.x.centres(), axes.y.centres()]);
                (histogram.conversion(), energy, axes.rot_angle.centres(), axes.tof.centres(), pixels)
            }
            Self::Events(events, range, size) => {
                facts.add("layout", events.layout().code());
                facts.add("events", text::grouped(events.len()));
                facts.add_lines("pulses", events.pulse_count().map(text::grouped));
                facts.add_lines("first id", events.first_id().filter(|&id| id > 0).map(|id| id.to_string()));
                let tof = match range {
                    Some(range) => bins(range, choice)?.axis().centres(),
                    None => Vec::new(),
                };
                let along = |count: u16| (0..count).map(f64::from).collect();
                let pixels = size.clone().map(|size| [size.width, size.height].map(along));
                (events.conversion(), None, Vec::new(), tof, pixels)
            }
        };
        let Conversion { flight_path_m, tof_offset_ns, .. } = conversion;
        facts.add_lines("flight path", flight_path_m.map(|metres| format!("{metres} m")));
        facts.add_lines("time offset", tof_offset_ns.map(|ns| format!("{ns} ns")));
        let converted = || tof.iter().map(|&time| conversion.energy_ev(time)).collect();
        let energy: Option<Vec<f64>> = stored_energy.map(<[f64]>::to_vec).or_else(converted);
        Ok(Axes {
            is_histogram: matches!(self, Self::Histogram(_)),
            tof: Array::from_numbers(&tof)?,
            energy: energy.as_deref().map(Array::from_numbers).transpose()?,
            fault: pixels.as_ref().err().map(ToString::to_string),
            pixels: match pixels {
                Ok([x, y]) => Some([Array::from_numbers(&x)?, Array::from_numbers(&y)?]),
                Err(_) => None,
            },
            facts,
            angles,
        })
    }

    /// Row by row.
    pub fn image(&self, choice: &Choice) -> Result<Array> {
        Array::from_numbers(&match self {
            Self::Histogram(histogram) => {
                let [first, end] = choice.tof.unwrap_or([0, histogram.axes().tof.bins()]);
                histogram.image(angles(histogram, choice), first..end)?
            }
            Self::Events(events, range, size) => {
                let mut times = None;
                if let Some([first, end]) = choice.tof
                    && let Some(range) = range
                {
                    let bins = bins(range, choice)?;
                    times = Some(start_of(&bins, first)..start_of(&bins, end));
                }
                let size = size.clone()?;
                sum(events, |part| part.image(size, times.clone()))?
            }
        })
    }

    pub fn spectrum(&self, choice: &Choice) -> Result<Array> {
        let region = choice.region.map(|[x, y]| Region::new(x[0]..x[1], y[0]..y[1]));
        Array::from_numbers(&match self {
            Self::Histogram(histogram) => histogram.spectrum(angles(histogram, choice), region.as_ref())?,
            Self::Events(events, range, _) => {
                let bins = bins(range.as_ref().ok_or_else(|| invalid("there are no events"))?, choice)?;
                sum(events, |part| part.spectrum(&bins, region.as_ref()))?
            }
        })
    }
}

/// No bin is narrower than a nanosecond.
fn bins(range: &Range<i128>, choice: &Choice) -> Result<TofBins> {
    TofBins::new(range.clone(), (range.end - range.start).min(choice.bins as i128) as usize)
}

/// The first nanosecond that falls into a bin.
fn start_of(bins: &TofBins, bin: usize) -> i128 {
    let Range { start, end } = bins.range();
    start + ((end - start) as u128 * bin as u128).div_ceil(bins.count() as u128) as i128
}

fn angles(histogram: &Histogram, choice: &Choice) -> Range<usize> {
    choice.angle.map_or(0..histogram.axes().rot_angle.bins(), |angle| angle..angle + 1)
}

fn sum(events: &Events, count: impl Fn(&Events) -> Result<Vec<u64>>) -> Result<Vec<u64>> {
    let mut sums = count(&events.rows(..EVENTS_AT_ONCE))?;
    for start in (EVENTS_AT_ONCE..events.len()).step_by(EVENTS_AT_ONCE as usize) {
        host::progress(start as f64 / events.len() as f64);
        let counts = count(&events.rows(start..start + EVENTS_AT_ONCE))?;
        for (sum, count) in sums.iter_mut().zip(counts) {
            *sum += count;
        }
    }
    Ok(sums)
}
