//! Plays operations from lines of JSON, as `conformance/tests/operations.py` plays them with h5py.

use anyhow::{Result, bail};
use h5lite::{Compression, DatasetSpec, Datatype, Reference, Value, Writer};
use serde::Deserialize;
use serde_json::Value as Json;

#[derive(Deserialize)]
#[serde(tag = "op", rename_all = "snake_case")]
enum Operation {
    Group { path: String },
    Dataset(NewDataset),
    Write { path: String, slice: String, values: Vec<Json> },
    Append { path: String, values: Vec<Json> },
    Resize { path: String, shape: Vec<u64> },
    Attr { path: String, name: String, datatype: String, shape: Option<Vec<u64>>, values: Vec<Json> },
    RemoveAttr { path: String, name: String },
    HardLink { target: String, path: String },
    SoftLink { target: String, path: String },
    Unlink { path: String },
    Rename { path: String, to: String },
    Commit,
}

#[derive(Deserialize)]
struct NewDataset {
    path: String,
    datatype: String,
    shape: Option<Vec<u64>>,
    max_shape: Option<Vec<Option<u64>>>,
    chunks: Option<Vec<u64>>,
    compression: Option<String>,
    #[serde(default)]
    fletcher32: bool,
    #[serde(default)]
    compact: bool,
    fill: Option<Json>,
}

pub fn play(mut writer: Writer, committed: impl Fn()) -> Result<()> {
    for line in std::io::stdin().lines() {
        match serde_json::from_str(&line?)? {
            Operation::Group { path } => writer.create_group(path),
            Operation::Dataset(dataset) => writer.create_dataset(&dataset.path, &spec(&dataset)?),
            Operation::Write { path, slice, values } => {
                writer.write_slice(path, slice.as_str(), &all(&values))
            }
            Operation::Append { path, values } => writer.append(path, &all(&values)),
            Operation::Resize { path, shape } => writer.resize(path, &shape),
            Operation::Attr { path, name, datatype: named, shape, values } => {
                writer.set_attr_as(path, name, &datatype(&named)?, shape.as_deref(), &all(&values))
            }
            Operation::RemoveAttr { path, name } => writer.remove_attr(path, name),
            Operation::HardLink { target, path } => writer.hard_link(target, path),
            Operation::SoftLink { target, path } => writer.soft_link(target, path),
            Operation::Unlink { path } => writer.unlink(path),
            Operation::Rename { path, to } => writer.rename(path, to),
            Operation::Commit => writer.commit().map(|()| committed()),
        }?;
    }
    Ok(())
}

fn spec(dataset: &NewDataset) -> Result<DatasetSpec> {
    let datatype = datatype(&dataset.datatype)?;
    let Some(shape) = &dataset.shape else { return Ok(DatasetSpec::null(datatype)) };
    let compression = match dataset.compression.as_deref() {
        None => Compression::None,
        Some("gzip") => Compression::Deflate(1),
        Some("lzf") => Compression::Lzf,
        Some("lz4") => Compression::Lz4,
        Some("zstd") => Compression::Zstd(3),
        Some(other) => bail!("no compression is called {other}"),
    };
    let mut spec = DatasetSpec::new(datatype, shape).compression(compression).fletcher32(dataset.fletcher32);
    if let Some(max_shape) = &dataset.max_shape {
        spec = spec.max_shape(max_shape);
    }
    if let Some(chunks) = &dataset.chunks {
        spec = spec.chunks(chunks);
    }
    if let Some(fill) = &dataset.fill {
        spec = spec.fill_value(value(fill));
    }
    Ok(if dataset.compact { spec.compact() } else { spec })
}

fn datatype(name: &str) -> Result<Datatype> {
    let record = |names: &[&'static str]| {
        names.iter().map(|&name| Ok((name, datatype(name)?))).collect::<Result<Vec<_>>>()
    };
    Ok(match name {
        "i8" => Datatype::of::<i8>(),
        "u16" => Datatype::of::<u16>(),
        "i32_be" => Datatype::of::<i32>().map(Datatype::big_endian),
        "u64" => Datatype::of::<u64>(),
        "f16" => Ok(Datatype::float16()),
        "f32" => Datatype::of::<f32>(),
        "f64" => Datatype::of::<f64>(),
        "bool" => Datatype::of::<bool>(),
        "enum" => Datatype::enumeration(Datatype::of::<i16>()?, [("low", -1), ("middle", 0), ("high", 300)]),
        "fixed" => Datatype::fixed_string(12),
        "text" => Datatype::of::<String>(),
        "array" => Datatype::of::<[[i16; 3]; 2]>(),
        "sequence" => Datatype::of::<Vec<i32>>(),
        "opaque" => Datatype::opaque(4, ""),
        "reference" => Datatype::of::<Reference>(),
        "point" => Datatype::compound(record(&["u16", "f64", "fixed"])?),
        "record" => Datatype::compound(record(&[
            "bool",
            "text",
            "array",
            "reference",
            "enum",
            "point",
            "opaque",
            "sequence",
        ])?),
        other => bail!("no type is called {other}"),
    }?)
}

fn all(values: &[Json]) -> Vec<Value> {
    values.iter().map(value).collect()
}

/// A reference is `{"to": path}`, or null.
fn value(json: &Json) -> Value {
    match json {
        Json::Null => Value::Reference(Reference::default()),
        Json::Bool(value) => Value::Bool(*value),
        Json::Number(number) => {
            number.as_i128().map_or_else(|| Value::Float(number.as_f64().unwrap_or(f64::NAN)), Value::Int)
        }
        Json::String(text) => Value::String(text.clone()),
        Json::Array(items) => Value::List(all(items)),
        Json::Object(fields) => match fields.get("to").and_then(Json::as_str) {
            Some(path) => Value::Reference(Reference::to(path)),
            None => Value::Compound(
                fields.iter().map(|(name, field)| (name.as_str().into(), value(field))).collect(),
            ),
        },
    }
}
