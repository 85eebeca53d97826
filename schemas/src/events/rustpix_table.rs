//! The tables that rustpix's command and its Python package give.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch, UInt16Array};
use arrow_schema::{Field, Schema};
use h5lite::Result;

use super::Stream;
use super::contract::SUBPIXELS;
use super::numbers::Numbers;
use super::read::pixels::nearest_pixel;
use crate::error::{ensure, error};

const HITS: [&str; 7] = ["x", "y", "tof", "tot", "timestamp", "chip_id", "cluster_id"];
const NEUTRONS: [&str; 6] = ["x", "y", "tof", "tot", "n_hits", "chip_id"];
const TIMES: [&str; 3] = ["tof", "timestamp", "tot"];

/// How to read one of rustpix's own tables, which say neither of these things themselves.
///
/// Their times count ticks of 25 ns. Neutrons have no timestamp, and positions that are multiplied by a factor.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RustpixTable {
    /// What the positions of neutrons were multiplied by. Default: 8, as in rustpix.
    pub super_resolution_factor: f64,
}

impl Default for RustpixTable {
    fn default() -> Self {
        Self { super_resolution_factor: 8.0 }
    }
}

impl RustpixTable {
    /// What a table holds if it has rustpix's columns in rustpix's order, and names no unit of time.
    pub fn recognise(schema: &Schema) -> Option<Stream> {
        let has_units = |field: &Arc<Field>| {
            TIMES.contains(&field.name().as_str()) && field.metadata().contains_key("units")
        };
        let names = Vec::from_iter(schema.fields().iter().map(|field| field.name().as_str()));
        let has = |wanted: &[&str]| names.iter().filter(|name| wanted.contains(name)).eq(wanted);
        if schema.fields().iter().any(has_units) {
            None
        } else if has(&HITS[..HITS.len() - 1]) {
            Some(Stream::Hits)
        } else {
            (has(&NEUTRONS) && !names.contains(&"timestamp")).then_some(Stream::Neutrons)
        }
    }

    /// The batch as [`NeutronWriter::append`](super::NeutronWriter::append) takes it.
    ///
    /// Events without a timestamp get one pulse at time 0, as in rustpix's own files. `first_row` is the
    /// number of the batch's first event, for messages.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the factor is not above zero or a time is said to be in other units, and
    /// `Conversion` if a position is not in a pixel.
    pub fn to_events(&self, stream: Stream, batch: &RecordBatch, first_row: u64) -> Result<RecordBatch> {
        let factor = self.super_resolution_factor;
        ensure!(
            factor.is_finite() && factor > 0.0,
            InvalidInput,
            "a super-resolution factor cannot be {factor}"
        );
        let mut fields = Vec::new();
        let mut columns = Vec::new();
        let mut add = |name: &str, array: ArrayRef, metadata: HashMap<String, String>| {
            fields.push(Field::new(name, array.data_type().clone(), true).with_metadata(metadata));
            columns.push(array);
        };
        for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            let name = field.name().as_str();
            let mut metadata =
                HashMap::from_iter(field.metadata().iter().map(|(key, value)| (key.clone(), value.clone())));
            if TIMES.contains(&name) {
                let units = metadata.entry("units".into()).or_insert("tick".into());
                ensure!(
                    units.starts_with("tick"),
                    InvalidInput,
                    "{name} is said to be in {units}, and rustpix counts ticks"
                );
            }
            if name == "tof" && batch.column_by_name("timestamp").is_none() {
                add("timestamp", Arc::clone(array), metadata.clone());
            }
            match ["x", "y"].iter().position(|axis| *axis == name).filter(|_| stream == Stream::Neutrons) {
                Some(axis) => {
                    let positions = Numbers { array, name, first_row };
                    let pixels = positions.map("in a pixel", |at| nearest_pixel(at.nearest_f64(), factor))?;
                    let between = positions.map("", |at| Some(at.nearest_f64() / factor))?;
                    add(name, Arc::new(UInt16Array::from(pixels)), metadata);
                    let in_pixels = HashMap::from([("units".into(), "pixel".into())]);
                    add(SUBPIXELS[axis], Arc::new(Float64Array::from(between)), in_pixels);
                }
                None => add(name, Arc::clone(array), metadata),
            }
        }
        RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)
            .map_err(|cause| error!(InvalidInput, "{cause}"))
    }
}
