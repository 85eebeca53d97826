//! How a dataset is stored.

use h5lite::{Dataset, FilterSpec, Layout, StorageSize, Value};

use super::Facts;
use super::text::{bytes, count, shape, shorten};

/// How many of the other files or datasets that hold the values are named.
const MAX_SOURCES: usize = 10;

pub fn layout_name(layout: &Layout) -> &'static str {
    match layout {
        Layout::Compact => "compact",
        Layout::Contiguous => "contiguous",
        Layout::External(_) => "external",
        Layout::Chunked(_) => "chunked",
        Layout::Virtual(_) => "virtual",
        _ => "other",
    }
}

/// The size and the fill value are `None` where they cannot be read.
pub fn storage(dataset: &Dataset, size: Option<StorageSize>, fill_value: Option<Value>) -> Facts {
    let mut facts = Facts::default();
    let layout = dataset.layout();
    if !dataset.max_shape().iter().copied().eq(dataset.shape().iter().copied().map(Some)) {
        let length = |length: &Option<u64>| length.map_or("unlimited".to_owned(), |n| n.to_string());
        let lengths: Vec<_> = dataset.max_shape().iter().map(length).collect();
        facts.add("max shape", shape(Some(&lengths)));
    }
    facts.add("layout", layout_name(&layout));
    let stored = size.map(|size| stored(dataset, size));
    match layout {
        Layout::External(files) => facts.add_lines("files", first_few(files)),
        Layout::Virtual(from) => facts.add_lines("sources", first_few(from.iter().map(source).collect())),
        Layout::Chunked(index) => {
            facts.add("chunks", shape(dataset.chunk_shape()));
            facts.add("index", index.to_string());
            facts.add_lines("filters", dataset.filters().iter().map(filter));
            facts.add_lines("stored", stored);
        }
        _ => facts.add_lines("stored", stored),
    }
    facts.add_lines("fill value", fill_value.map(|fill| shorten(fill.to_string(), 80)));
    facts
}

fn stored(dataset: &Dataset, size: StorageSize) -> String {
    let whole = dataset.len().saturating_mul(dataset.datatype().size() as u64);
    match (size.bytes, size.chunks) {
        (0, _) => "nothing".to_owned(),
        (stored, 0) => bytes(stored),
        (stored, chunks) => {
            let chunks = count(chunks, "chunk");
            let ratio = whole as f64 / stored as f64;
            format!("{} in {chunks}, for {} of values (ratio {ratio:.2})", bytes(stored), bytes(whole))
        }
    }
}

fn filter(filter: &FilterSpec) -> String {
    const DEFLATE: u16 = 1;
    const SHUFFLE: u16 = 2;
    let name = filter.name();
    match (filter.id, filter.parameters.as_slice()) {
        (DEFLATE, [level]) => format!("{name}, level {level}"),
        // Its one parameter is the size of an element.
        (SHUFFLE, _) => name.to_owned(),
        (id, []) => format!("{name} (filter {id})"),
        (id, parameters) => shorten(format!("{name} (filter {id}) {parameters:?}"), 80),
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
