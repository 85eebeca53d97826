//! Plays operations from lines of JSON, as `conformance/tests/operations.py` plays them with h5py.

use anyhow::{Result, bail};
use h5lite::{
    Compression, DatasetSpec, Datatype, GroupSpec, Points, Reference, ReferenceKind, StringPadding, Stripes,
    Value, VirtualMapping, Writer,
};
use serde::Deserialize;
use serde_json::Value as Json;

#[derive(Deserialize)]
#[serde(tag = "op", rename_all = "snake_case")]
enum Operation {
    Group {
        path: String,
        track_order: Option<bool>,
    },
    Dataset(Box<NewDataset>),
    Datatype {
        path: String,
        datatype: String,
    },
    Write {
        path: String,
        slice: String,
        values: Vec<Json>,
    },
    WritePoints {
        path: String,
        points: Vec<Vec<u64>>,
        values: Vec<Json>,
    },
    WriteChunk {
        path: String,
        start: Vec<u64>,
        bytes: Vec<u8>,
        skipped_filters: u32,
    },
    WriteRegions {
        path: String,
        target: String,
        regions: Vec<Region>,
    },
    /// Appends the values that `source` had when the writer started.
    AppendOld {
        path: String,
        source: String,
    },
    Append {
        path: String,
        values: Vec<Json>,
    },
    Resize {
        path: String,
        shape: Vec<u64>,
    },
    Attr {
        path: String,
        name: String,
        datatype: String,
        shape: Option<Vec<u64>>,
        values: Vec<Json>,
    },
    CommittedAttr {
        path: String,
        name: String,
        datatype: String,
        values: Vec<Json>,
    },
    RemoveAttr {
        path: String,
        name: String,
    },
    HardLink {
        target: String,
        path: String,
    },
    SoftLink {
        target: String,
        path: String,
    },
    Unlink {
        path: String,
    },
    Rename {
        path: String,
        to: String,
    },
    MakeScale {
        path: String,
        name: String,
    },
    AttachScale {
        path: String,
        axis: usize,
        scale: String,
    },
    DetachScale {
        path: String,
        axis: usize,
        scale: String,
    },
    Label {
        path: String,
        axis: usize,
        label: String,
    },
    Commit,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Region {
    Slice(String),
    Points(Vec<Vec<u64>>),
}

#[derive(Deserialize)]
struct Mapping {
    file: String,
    dataset: String,
    shape: Vec<u64>,
    source: Option<Part>,
    target: Part,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Part {
    Slice(String),
    /// The start, stride, count and block of each axis.
    Stripes(Vec<(u64, u64, Option<u64>, Option<u64>)>),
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
    values: Option<Vec<Json>>,
    scale_offset: Option<i32>,
    #[serde(default)]
    filters: Vec<(u16, Vec<u32>)>,
    committed_type: Option<String>,
    track_order: Option<bool>,
    /// The name, offset and size of each raw file.
    #[serde(default)]
    external: Vec<(String, u64, Option<u64>)>,
    mappings: Option<Vec<Mapping>>,
}

pub fn play(mut writer: Writer, committed: impl Fn()) -> Result<()> {
    let first_snapshot = writer.snapshot();
    for line in std::io::stdin().lines() {
        match serde_json::from_str(&line?)? {
            Operation::Group { path, track_order: None } => writer.create_group(path),
            Operation::Group { path, track_order: Some(track) } => {
                writer.create_group_with(path, &GroupSpec::new().track_order(track))
            }
            Operation::Dataset(dataset) => match &dataset.values {
                Some(values) => writer.create_dataset_with(&dataset.path, &spec(&dataset)?, &all(values)),
                None => writer.create_dataset(&dataset.path, &spec(&dataset)?),
            },
            Operation::Datatype { path, datatype: named } => writer.create_datatype(path, &datatype(&named)?),
            Operation::WritePoints { path, points: listed, values } => {
                writer.write_points(path, &points(&listed)?, &all(&values))
            }
            Operation::WriteChunk { path, start, bytes, skipped_filters } => {
                writer.write_chunk(path, &start, &bytes, skipped_filters)
            }
            Operation::WriteRegions { path, target, regions } => {
                let mut references = Vec::new();
                for region in regions {
                    references.push(match region {
                        Region::Slice(slice) => writer.region_reference(&target, slice.as_str())?,
                        Region::Points(listed) => writer.points_reference(&target, &points(&listed)?)?,
                    });
                }
                writer.write(path, &references)
            }
            Operation::AppendOld { path, source } => {
                let file = first_snapshot.as_ref().map_err(Clone::clone)?;
                writer.append(path, &file.dataset(source)?.read::<Value>()?)
            }
            Operation::Write { path, slice, values } => {
                writer.write_slice(path, slice.as_str(), &all(&values))
            }
            Operation::Append { path, values } => writer.append(path, &all(&values)),
            Operation::Resize { path, shape } => writer.resize(path, &shape),
            Operation::Attr { path, name, datatype: named, shape, values } => {
                writer.set_attr_as(path, name, &datatype(&named)?, shape.as_deref(), &all(&values))
            }
            Operation::CommittedAttr { path, name, datatype, values } => {
                let shape = [values.len() as u64];
                writer.set_attr_committed(path, name, &Reference::to(datatype), Some(&shape), &all(&values))
            }
            Operation::RemoveAttr { path, name } => writer.remove_attr(path, name),
            Operation::HardLink { target, path } => writer.hard_link(target, path),
            Operation::SoftLink { target, path } => writer.soft_link(target, path),
            Operation::Unlink { path } => writer.unlink(path),
            Operation::Rename { path, to } => writer.rename(path, to),
            Operation::MakeScale { path, name } => writer.make_scale(path, name),
            Operation::AttachScale { path, axis, scale } => {
                writer.attach_scale(path, axis, &Reference::to(scale))
            }
            Operation::DetachScale { path, axis, scale } => {
                writer.detach_scale(path, axis, &Reference::to(scale))
            }
            Operation::Label { path, axis, label } => writer.set_label(path, axis, label),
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
        Some("bzip2") => Compression::Bzip2(9),
        Some("szip") => Compression::Szip(8),
        Some("bitshuffle") => Compression::Bitshuffle,
        Some("blosc") => Compression::Blosc,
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
    if let Some(factor) = dataset.scale_offset {
        spec = spec.scale_offset(factor);
    }
    for (id, parameters) in &dataset.filters {
        spec = spec.filter(*id, parameters);
    }
    if let Some(path) = &dataset.committed_type {
        spec = spec.committed_type(Reference::to(path));
    }
    if let Some(track) = dataset.track_order {
        spec = spec.track_order(track);
    }
    for (file, offset, size) in &dataset.external {
        spec = spec.external(file, *offset, *size);
    }
    if let Some(mappings) = &dataset.mappings {
        spec = spec.mappings(mappings.iter().map(mapping));
    }
    Ok(if dataset.compact { spec.compact() } else { spec })
}

fn mapping(given: &Mapping) -> VirtualMapping {
    let stripes = |axes: &[_]| -> Vec<Stripes> {
        axes.iter().map(|&(start, stride, count, block)| Stripes { start, stride, count, block }).collect()
    };
    let mapping = VirtualMapping::new(&given.file, &given.dataset, &given.shape);
    let mapping = match &given.source {
        None => mapping,
        Some(Part::Slice(slice)) => mapping.source(slice.as_str()),
        Some(Part::Stripes(axes)) => mapping.source_stripes(&stripes(axes)),
    };
    match &given.target {
        Part::Slice(slice) => mapping.target(slice.as_str()),
        Part::Stripes(axes) => mapping.target_stripes(&stripes(axes)),
    }
}

fn points(listed: &[Vec<u64>]) -> Result<Points> {
    Ok(Points::new(listed.first().map_or(1, Vec::len), listed.concat())?)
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
        "terminated" => {
            Datatype::fixed_ascii(12).map(|text| text.with_padding(StringPadding::NullTerminated))
        }
        "spaced" => Datatype::fixed_string(12).map(|text| text.with_padding(StringPadding::Spaces)),
        "ascii" => Ok(Datatype::variable_ascii()),
        "text" => Datatype::of::<String>(),
        "array" => Datatype::of::<[[i16; 3]; 2]>(),
        "sequence" => Datatype::of::<Vec<i32>>(),
        "opaque" => Datatype::opaque(4, ""),
        "reference" => Datatype::of::<Reference>(),
        "region" => Ok(Datatype::reference(ReferenceKind::Region)),
        "any_reference" => Ok(Datatype::reference(ReferenceKind::Any)),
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
