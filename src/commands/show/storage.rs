//! How a dataset is stored.

use h5lite::{Dataset, File, Layout, Value};
use serde::{Serialize, Serializer};

use super::{Facts, bytes};
use crate::app::App;
use crate::json::Json;
use crate::terminal::text;
use crate::{data, print};

/// How many of the other files or datasets that hold the values are named.
const MAX_SOURCES: usize = 10;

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
        let size = app.salvage(dataset.storage_size());
        let filters = dataset.filters().iter().map(|filter| Filter {
            id: filter.id,
            name: filter.name().to_owned(),
            parameters: filter.parameters.clone(),
        });
        Self {
            max_shape: dataset.max_shape().to_vec(),
            layout: match dataset.layout() {
                Layout::Compact => "compact",
                Layout::Contiguous => "contiguous",
                Layout::External(_) => "external",
                Layout::Chunked(_) => "chunked",
                Layout::Virtual(_) => "virtual",
                _ => "other",
            },
            chunk_shape: dataset.chunk_shape().map(<[u64]>::to_vec),
            filters: filters.collect(),
            stored_bytes: size.map(|size| size.bytes),
            stored_chunks: size.map(|size| size.chunks),
            fill_value: app.salvage(data::fill_value(file, dataset)),
        }
    }

    pub fn add_facts(&self, dataset: &Dataset, facts: &mut Facts) {
        if !self.max_shape.iter().copied().eq(dataset.shape().iter().copied().map(Some)) {
            let length = |length: &Option<u64>| length.map_or("unlimited".to_owned(), |n| n.to_string());
            let lengths: Vec<_> = self.max_shape.iter().map(length).collect();
            facts.add("max shape", print::shape(Some(&lengths)));
        }
        facts.add("layout", self.layout);
        match dataset.layout() {
            Layout::External(files) => facts.add_lines("files", first_few(files)),
            Layout::Virtual(from) => facts.add_lines("sources", first_few(from.iter().map(source).collect())),
            Layout::Chunked(index) => {
                facts.add("chunks", print::shape(dataset.chunk_shape()));
                facts.add("index", index.to_string());
                facts.add_lines("filters", self.filters.iter().map(Filter::describe));
                facts.add_lines("stored", self.describe_size(dataset));
            }
            _ => facts.add_lines("stored", self.describe_size(dataset)),
        }
        let fill = self.fill_value.as_ref().map(|fill| text::shorten(fill.to_string(), 80));
        facts.add_lines("fill value", fill);
    }

    fn describe_size(&self, dataset: &Dataset) -> Option<String> {
        let (stored, chunks) = (self.stored_bytes?, self.stored_chunks?);
        let whole = dataset.len().saturating_mul(dataset.datatype().size() as u64);
        Some(match (stored, chunks) {
            (0, _) => "nothing".to_owned(),
            (_, 0) => bytes(stored),
            _ => {
                let (chunks, ratio) = (text::count(chunks, "chunk"), whole as f64 / stored as f64);
                format!("{} in {chunks}, for {} of values (ratio {ratio:.2})", bytes(stored), bytes(whole))
            }
        })
    }
}

impl Filter {
    fn describe(&self) -> String {
        const DEFLATE: u16 = 1;
        const SHUFFLE: u16 = 2;
        match (self.id, self.parameters.as_slice()) {
            (DEFLATE, [level]) => format!("{}, level {level}", self.name),
            // Its one parameter is the size of an element.
            (SHUFFLE, _) => self.name.clone(),
            (id, []) => format!("{} (filter {id})", self.name),
            (id, parameters) => text::shorten(format!("{} (filter {id}) {parameters:?}", self.name), 80),
        }
    }
}

fn source((file, path): &(String, String)) -> String {
    if file == "." { path.clone() } else { format!("{path} in {file}") }
}

fn first_few(mut lines: Vec<String>) -> Vec<String> {
    lines.dedup();
    if lines.len() > MAX_SOURCES + 1 {
        let rest = lines.drain(MAX_SOURCES..).count();
        lines.push(format!("... {rest} more"));
    }
    lines
}
