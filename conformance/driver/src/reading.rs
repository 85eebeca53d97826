//! Answers questions about a file, for the tests that put the same ones to h5py.

use std::path::Path;

use anyhow::{Result, bail};
use h5lite::{Dataset, Element, File, OpenOptions, Points, Saturation, Value, Writer};
use serde::Deserialize;
use serde_json::{Value as Json, json};

#[derive(Deserialize)]
struct Question {
    path: String,
    #[serde(flatten)]
    about: About,
}

#[derive(Deserialize)]
#[serde(tag = "op", rename_all = "snake_case")]
enum About {
    Slice { slice: String },
    Points { coordinates: Vec<u64> },
    Mask { mask: Vec<bool> },
    Chunks,
    Saturated { datatype: String },
}

/// Prints a line of JSON for each line on standard input. All go to one open file, and so to one cache.
pub fn answer(file: &Path, chunk_cache: u64) -> Result<()> {
    let file = OpenOptions::new().chunk_cache(chunk_cache).open(file)?;
    for line in std::io::stdin().lines() {
        let question: Question = serde_json::from_str(&line?)?;
        let dataset = file.dataset(&question.path)?;
        let at = |points: Points| anyhow::Ok(json!(dataset.points(&points)?.read::<i64>()?));
        let answer = match question.about {
            About::Slice { slice } => json!(dataset.slice(slice.as_str())?.read::<i64>()?),
            About::Points { coordinates } => at(Points::new(dataset.shape().len(), coordinates)?)?,
            About::Mask { mask } => at(Points::from_mask(dataset.shape(), &mask)?)?,
            About::Chunks => chunks(&dataset)?,
            About::Saturated { datatype } => saturated(&dataset, &datatype)?,
        };
        println!("{answer}");
    }
    Ok(())
}

fn chunks(dataset: &Dataset) -> Result<Json> {
    let mut chunks = Vec::new();
    for info in dataset.chunk_infos()? {
        let bytes = dataset.read_raw_chunk(&info.offset)?.map(|(_, bytes)| bytes);
        chunks.push(json!([info.offset, info.filter_mask, info.position, info.size, bytes]));
    }
    Ok(chunks.into())
}

/// The values go as text, because JSON has no infinity.
fn saturated(dataset: &Dataset, datatype: &str) -> Result<Json> {
    fn read<T: Element + ToString>(dataset: &Dataset) -> Result<Json> {
        let saturation = Saturation::new();
        let values = dataset.saturating(&saturation).read::<T>()?;
        Ok(json!([Vec::from_iter(values.iter().map(T::to_string)), saturation.has_clipped()]))
    }
    match datatype {
        "i1" => read::<i8>(dataset),
        "u1" => read::<u8>(dataset),
        "i4" => read::<i32>(dataset),
        "u4" => read::<u32>(dataset),
        "i8" => read::<i64>(dataset),
        "u8" => read::<u64>(dataset),
        "f4" => read::<f32>(dataset),
        "f8" => read::<f64>(dataset),
        other => bail!("no type is called {other}"),
    }
}

/// Writes each dataset of `source` over the one of that name in `file`, and prints the names of those that
/// were clipped.
pub fn saturate(source: &Path, file: &Path) -> Result<()> {
    let source = File::open(source)?;
    let mut writer = Writer::open(file)?;
    for link in source.links()? {
        let name = link.name();
        let saturation = Saturation::new();
        writer.set_saturation(Some(&saturation));
        writer.write(&*name, &source.dataset(&*name)?.read::<Value>()?)?;
        if saturation.has_clipped() {
            println!("{name}");
        }
    }
    Ok(writer.close()?)
}
