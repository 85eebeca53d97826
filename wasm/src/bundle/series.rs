//! Channels against time, thinned to what a plot can show.

use std::collections::BTreeMap;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::DataType;
use h5lite::{Error, ErrorKind, Result};
use labarc_schemas::bundle::{Bundle, Filter, Table};
use serde::{Deserialize, Serialize};

use super::NS_PER_SECOND;
use crate::host;
use crate::reply::Array;

#[derive(Deserialize)]
pub struct Request {
    channels: Vec<String>,
    /// In seconds from the start of the run.
    span: [f64; 2],
    /// How many readings of one channel need no thinning.
    limit: usize,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Series {
    name: String,
    seconds: Array,
    values: Array,
    is_thinned: bool,
}

pub fn read(bundle: &Bundle, request: &Request) -> Result<Vec<Series>> {
    let [from, to] = request.span.map(|seconds| (seconds * NS_PER_SECOND).round() as i64);
    let mut traces =
        BTreeMap::from_iter(request.channels.iter().map(|name| (name.as_str(), Trace::default())));
    // Thinning leaves up to three readings of each step, and so less than half of the limit.
    let step = (to.abs_diff(from) / (request.limit as u64 / 8).max(1)).max(1).cast_signed();
    for batch in bundle.read(&Table::Scalars, &Filter::new().channels(&request.channels).times(from..=to))? {
        let batch = batch?;
        let names = column(&batch, "channel", &DataType::Utf8)?;
        let times = column(&batch, "t_mono_ns", &DataType::Int64)?;
        let values = column(&batch, "value", &DataType::Float64)?;
        let times = times.as_primitive::<Int64Type>().values();
        for ((name, &time), value) in
            names.as_string::<i32>().iter().zip(times).zip(values.as_primitive::<Float64Type>())
        {
            let Some(trace) = name.and_then(|name| traces.get_mut(name)) else { continue };
            trace.readings.push((time, value.unwrap_or(f64::NAN)));
            if trace.readings.len() > request.limit {
                trace.thin(step);
            }
        }
        if let Some(&time) = times.last() {
            host::progress((time as f64 - from as f64) / (to as f64 - from as f64));
        }
    }
    traces.into_iter().map(|(name, trace)| trace.finish(name, step)).collect()
}

fn column(batch: &RecordBatch, name: &str, datatype: &DataType) -> Result<ArrayRef> {
    let column = batch.column_by_name(name).and_then(|column| arrow_cast::cast(column, datatype).ok());
    column.ok_or_else(|| {
        Error::new(ErrorKind::Corrupt, format!("the scalars have no column {name} of {datatype}"))
    })
}

#[derive(Default)]
struct Trace {
    readings: Vec<(i64, f64)>,
    is_thinned: bool,
}

impl Trace {
    /// Keeps the lowest and the highest reading of each step of time, and a NaN, which shows as a gap.
    fn thin(&mut self, step: i64) {
        let mut kept = Vec::new();
        for run in self.readings.chunk_by(|a, b| a.0.div_euclid(step) == b.0.div_euclid(step)) {
            let numbers = || (0..run.len()).filter(|&at| !run[at].1.is_nan());
            let by_value = |&a: &usize, &b: &usize| run[a].1.total_cmp(&run[b].1);
            let gap = run.iter().position(|reading| reading.1.is_nan());
            let chosen = [numbers().min_by(by_value), numbers().max_by(by_value), gap];
            kept.extend((0..run.len()).filter(|&at| chosen.contains(&Some(at))).map(|at| run[at]));
        }
        *self = Self { readings: kept, is_thinned: true };
    }

    fn finish(mut self, name: &str, step: i64) -> Result<Series> {
        if self.is_thinned {
            self.thin(step);
        }
        let (seconds, values): (Vec<_>, Vec<_>) =
            self.readings.iter().map(|&(time, value)| (time as f64 / NS_PER_SECOND, value)).unzip();
        let seconds = Array::from_numbers(&seconds)?;
        let values = Array::from_numbers(&values)?;
        Ok(Series { name: name.to_owned(), seconds, values, is_thinned: self.is_thinned })
    }
}
