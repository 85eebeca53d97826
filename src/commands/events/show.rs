//! `labarc show` on a neutron file: its events, its histogram and its masks.

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use h5lite::{File, Value};
use labarc_schemas::events::{
    Axis, Conversion, Events, Histogram, Layout, NeutronFile, PixelMasks, Run, TofBins,
};
use labarc_schemas::{Kind, describe};
use serde::{Serialize, Serializer};

use super::sparkline;
use crate::app::App;
use crate::json::{self, Json};
use crate::print::facts::{Facts, bytes};
use crate::terminal::{Progress, text};

/// Of an instrument with more banks, only the largest are described, and the others counted.
const MAX_DETAILED: usize = 4;

#[derive(Serialize)]
struct Overview {
    path: String,
    kind: &'static str,
    size: u64,
    format_version: Option<String>,
    events: Vec<EventsFacts>,
    histogram: Option<HistogramFacts>,
    pixel_masks: Option<MaskFacts>,
    has_metadata: bool,
    #[serde(serialize_with = "run")]
    run: Option<Run>,
}

#[derive(Serialize)]
struct EventsFacts {
    object: String,
    layout: &'static str,
    count: u64,
    pulses: Option<u64>,
    detector: Option<[u16; 2]>,
    super_resolution_factor: Option<f64>,
    time_origin: Option<String>,
    #[serde(flatten, serialize_with = "conversion")]
    conversion: Conversion,
    columns: Vec<ColumnFacts>,
    spectrum: Option<SpectrumFacts>,
}

#[derive(Serialize)]
struct ColumnFacts {
    name: String,
    units: Option<String>,
    rounded: bool,
    #[serde(serialize_with = "ends")]
    range: Option<[Value; 2]>,
    #[serde(skip)]
    is_flag: bool,
}

#[derive(Serialize)]
struct SpectrumFacts {
    tof_ns: [f64; 2],
    counts: Vec<u64>,
}

#[derive(Serialize)]
struct HistogramFacts {
    object: String,
    layout: &'static str,
    shape: [usize; 4],
    counts: Option<u128>,
    rot_angle_deg: Option<[f64; 2]>,
    #[serde(rename = "energy_eV")]
    energy_ev: Option<[f64; 2]>,
    #[serde(flatten, serialize_with = "conversion")]
    conversion: Conversion,
    spectrum: Option<SpectrumFacts>,
}

#[derive(Serialize)]
struct MaskFacts {
    dead: usize,
    hot: usize,
}

fn conversion<S: Serializer>(conversion: &Conversion, out: S) -> Result<S::Ok, S::Error> {
    out.collect_map([
        ("flight_path_m", conversion.flight_path_m),
        ("tof_offset_ns", conversion.tof_offset_ns),
    ])
}

fn run<S: Serializer>(run: &Option<Run>, out: S) -> Result<S::Ok, S::Error> {
    let facts = run.as_ref().map(|run| {
        serde_json::json!({
            "entry": run.entry,
            "title": run.title,
            "instrument": run.instrument,
            "sample": run.sample,
            "run_number": run.run_number,
            "experiment": run.experiment,
            "start_time": run.start_time,
            "end_time": run.end_time,
            "duration_s": run.exposure.duration_s,
            "proton_charge_pc": run.exposure.proton_charge_pc,
            "logs": run.logs,
        })
    });
    facts.serialize(out)
}

fn ends<S: Serializer>(range: &Option<[Value; 2]>, out: S) -> Result<S::Ok, S::Error> {
    range.as_ref().map(|ends| ends.each_ref().map(Json)).serialize(out)
}

fn first_and_last(values: &[f64]) -> Option<[f64; 2]> {
    Some([*values.first()?, *values.last()?])
}

pub fn show(app: &mut App, path: &Path, file: &File, as_json: bool) -> Result<()> {
    let progress = Progress::through("reading", file);
    let neutrons = NeutronFile::read(file)?;
    let events = Vec::from_iter(neutrons.all_events().into_iter().filter_map(|events| app.or_report(events)));
    let count = |mask: &[bool]| mask.iter().filter(|&&is_flagged| is_flagged).count();
    let masks = |PixelMasks { dead, hot, .. }| MaskFacts { dead: count(&dead), hot: count(&hot) };
    let overview = Overview {
        path: path.display().to_string(),
        kind: Kind::NeutronEvents.code(),
        size: file.size(),
        format_version: app.or_report(neutrons.format_version()).flatten(),
        events: events.iter().map(|events| EventsFacts::read(app, events)).collect(),
        histogram: app.or_report(neutrons.histogram()).flatten().map(|it| HistogramFacts::read(app, &it)),
        pixel_masks: app.or_report(neutrons.pixel_masks()).flatten().map(masks),
        has_metadata: matches!(neutrons.metadata(), Ok(Some(_))),
        run: Run::of(file),
    };
    drop(progress);
    for advice in events.iter().filter_map(super::inputs::advice_on_units) {
        app.hint(advice);
    }
    if let Some(log) = overview.run.iter().flat_map(|run| &run.logs).next().filter(|_| !as_json) {
        let (folder, _) = log.rsplit_once('/').unwrap_or_default();
        app.hint(format!(
            "list the logs with `labarc ls FILE {folder}`; `cat` and `export` give each as a table"
        ));
    }
    if as_json {
        return Ok(json::write_line(&mut app.out, &overview)?);
    }
    Ok(overview.print(&mut app.out)?)
}

impl Overview {
    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let mut facts = Facts::default();
        facts.add("size", bytes(self.size));
        if let Some(run) = &self.run {
            facts.append(describe::entry::facts(run));
        }
        if let Some(version) = &self.format_version {
            facts.add("format", format!("rustpix {version}"));
        }
        if self.events.len() > MAX_DETAILED {
            let line = |it: &EventsFacts| format!("{}: {}", it.object, text::count(it.count, "event"));
            facts.add_lines("banks", self.events.iter().map(line));
        }
        if let Some(MaskFacts { dead, hot }) = &self.pixel_masks {
            facts.add(
                "masks",
                format!("{} dead, {} hot", text::grouped(*dead as u64), text::grouped(*hot as u64)),
            );
        }
        if self.has_metadata {
            facts.add("metadata", "/entry/metadata");
        }
        facts.print(&self.path, "neutron events", out)?;
        let mut largest = Vec::from_iter(self.events.iter().map(|events| events.count));
        largest.sort_unstable_by(|a, b| b.cmp(a));
        let least = largest.get(MAX_DETAILED - 1).copied().unwrap_or(0);
        for events in self.events.iter().filter(|events| events.count >= least).take(MAX_DETAILED) {
            events.print(out)?;
        }
        if let Some(histogram) = &self.histogram {
            histogram.print(out)?;
        }
        Ok(())
    }
}

impl EventsFacts {
    fn read(app: &mut App, events: &Events) -> Self {
        let columns = Vec::from_iter(events.names().filter_map(|name| ColumnFacts::read(app, events, name)));
        let tof = columns.iter().find(|column| column.name == "tof").and_then(|tof| tof.range.clone());
        let spectrum = tof.and_then(|range| {
            let [Value::Int(first), Value::Int(last)] = range else { return None };
            let bins =
                TofBins::new(first..last + 1, (last + 1 - first).min(sparkline::WIDTH as i128) as usize)
                    .ok()?;
            let counts = app.or_report(events.spectrum(&bins, None))?;
            Some(SpectrumFacts { tof_ns: [first as f64, last as f64], counts })
        });
        Self {
            object: events.path().into(),
            layout: events.layout().code(),
            count: events.len(),
            pulses: events.pulse_count(),
            detector: events.size().map(|size| [size.width, size.height]),
            super_resolution_factor: events.super_resolution_factor(),
            time_origin: events.time_origin().map(Into::into),
            conversion: events.conversion().clone(),
            columns,
            spectrum,
        }
    }

    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let mut facts = Facts::default();
        if let Some(pulses) = self.pulses {
            facts.add("pulses", text::grouped(pulses));
        }
        if let Some([width, height]) = self.detector {
            facts.add("detector", format!("{width}x{height} pixels"));
        }
        if let Some(origin) = &self.time_origin {
            facts.add("time 0", origin);
        }
        for ColumnFacts { name, units, rounded, range, .. } in self.columns.iter().filter(|it| !it.is_flag) {
            let shown = |value: &Value| {
                if let Value::Float(x) = value { text::number(*x) } else { value.to_string() }
            };
            let range = range
                .as_ref()
                .map_or("none".into(), |[min, max]| format!("{} to {}", shown(min), shown(max)));
            let units =
                units.as_ref().filter(|units| self.count > 0 && !["id", "count"].contains(&units.as_str()));
            let rounded = if *rounded { ", rounded from the file's floats" } else { "" };
            facts
                .add(name, format!("{range}{}{rounded}", units.map_or(String::new(), |it| format!(" {it}"))));
        }
        let energy = self.spectrum.as_ref().and_then(|it| {
            Some([self.conversion.energy_ev(it.tof_ns[0])?, self.conversion.energy_ev(it.tof_ns[1])?])
        });
        let is_rustpix = self.layout != Layout::Other.code();
        if is_rustpix || self.conversion != Conversion::default() {
            add_conversion(&mut facts, &self.conversion);
        }
        add_spectrum(&mut facts, energy, self.spectrum.as_ref());
        writeln!(out)?;
        let layout = if is_rustpix { format!(", layout {}", self.layout) } else { String::new() };
        facts.print(&self.object, &format!("{}{layout}", text::count(self.count, "event")), out)
    }
}

impl ColumnFacts {
    /// Each on its own, so that damage to one leaves the others.
    fn read(app: &mut App, events: &Events, name: &str) -> Option<Self> {
        let field = app.or_report(events.field(name))??;
        let extents = app.or_report(events.select(&[name]).and_then(|column| column.extents()))?;
        Some(Self {
            name: name.into(),
            units: field.metadata().get("units").cloned(),
            is_flag: *field.data_type() == arrow_schema::DataType::Boolean,
            rounded: field.metadata().contains_key("rounded"),
            range: extents.into_iter().next().map(|extent| [extent.min, extent.max]),
        })
    }
}

impl HistogramFacts {
    fn read(app: &mut App, histogram: &Histogram) -> Self {
        let axes = histogram.axes();
        let ends = |axis: &Axis| first_and_last(axis.values());
        let counts = app.or_report(histogram.spectrum(0..axes.rot_angle.bins(), None));
        Self {
            object: histogram.path().into(),
            layout: histogram.layout().code(),
            shape: axes.shape(),
            counts: counts.as_ref().map(|counts| counts.iter().map(|&count| u128::from(count)).sum()),
            rot_angle_deg: ends(&axes.rot_angle),
            energy_ev: histogram.energy_ev().and_then(first_and_last),
            conversion: histogram.conversion().clone(),
            spectrum: ends(&axes.tof).zip(counts).map(|(tof_ns, counts)| SpectrumFacts { tof_ns, counts }),
        }
    }

    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let [angles, bins, height, width] = self.shape;
        let mut facts = Facts::default();
        if let Some(sum) = self.counts {
            facts.add("counts", u64::try_from(sum).map_or_else(|_| sum.to_string(), text::grouped));
        }
        facts.add("detector", format!("{width}x{height} pixels"));
        let with_ends = |count: usize, ends: Option<[f64; 2]>, units: &str| match ends {
            Some([only, _]) if count == 1 => format!("1, at {} {units}", text::number(only)),
            Some(ends) => format!("{count}, from {} {units}", span(ends)),
            None => count.to_string(),
        };
        facts.add("angles", with_ends(angles, self.rot_angle_deg, "deg"));
        facts.add("tof bins", with_ends(bins, self.spectrum.as_ref().map(|it| it.tof_ns), "ns"));
        add_conversion(&mut facts, &self.conversion);
        add_spectrum(&mut facts, self.energy_ev, self.spectrum.as_ref());
        writeln!(out)?;
        facts.print(&self.object, &format!("histogram, layout {}", self.layout), out)
    }
}

fn span(ends: [f64; 2]) -> String {
    ends.map(text::number).join(" to ")
}

fn add_conversion(facts: &mut Facts, conversion: &Conversion) {
    let known =
        |value: Option<f64>, units| value.map_or("unknown".into(), |value| format!("{value} {units}"));
    let path = known(conversion.flight_path_m, "m");
    let offset = known(conversion.tof_offset_ns, "ns");
    facts.add("conversion", format!("flight path {path}, offset {offset}"));
}

fn add_spectrum(facts: &mut Facts, energy: Option<[f64; 2]>, spectrum: Option<&SpectrumFacts>) {
    if let Some(energy) = energy {
        facts.add("energy", format!("{} eV", span(energy)));
    }
    if let Some(SpectrumFacts { tof_ns, counts }) = spectrum {
        let [start, end] = tof_ns.map(|ns| format!("{} ms", text::number(ns / 1e6)));
        facts.add_lines("spectrum", sparkline::draw(counts, &start, &end));
    }
}
