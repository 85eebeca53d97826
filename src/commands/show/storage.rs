//! How a dataset is stored.

use h5lite::{Dataset, File, Value};
use labarc_schemas::describe::{self, references};
use serde::{Serialize, Serializer};

use crate::app::App;
use crate::json::Json;

/// Sizes and the fill value are `None` where they cannot be read.
#[derive(Serialize)]
pub struct Storage {
    max_shape: Vec<Option<u64>>,
    layout: &'static str,
    chunk_shape: Option<Vec<u64>>,
    filters: Vec<Filter>,
    stored_bytes: Option<u64>,
    stored_chunks: Option<u64>,
    #[serde(serialize_with = "serialize_value")]
    fill_value: Option<Value>,
}

#[derive(Serialize)]
struct Filter {
    id: u16,
    name: String,
    parameters: Vec<u32>,
}

fn serialize_value<S: Serializer>(value: &Option<Value>, out: S) -> Result<S::Ok, S::Error> {
    value.as_ref().map(Json).serialize(out)
}

impl Storage {
    pub fn read(app: &mut App, file: &File, dataset: &Dataset) -> Self {
        let size = app.or_report(dataset.storage_size());
        let filters = dataset.filters().iter().map(|filter| Filter {
            id: filter.id,
            name: filter.name().to_owned(),
            parameters: filter.parameters.clone(),
        });
        Self {
            max_shape: dataset.max_shape().to_vec(),
            layout: describe::layout_name(&dataset.layout()),
            chunk_shape: dataset.chunk_shape().map(<[u64]>::to_vec),
            filters: filters.collect(),
            stored_bytes: size.map(|size| size.bytes),
            stored_chunks: size.map(|size| size.chunks),
            fill_value: app.or_report(references::fill_value(file, dataset)),
        }
    }
}
