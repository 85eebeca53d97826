//! Tables of events: an endless stream of them, and the benchmark's columns in many commits.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use h5lite::{Compression, DatasetSpec, Storable, WriteOptions, Writer};

use crate::speed::with_h5lite::H5lite;
use contest::Contender;
use contest::inputs::Columns;

/// Row `n` holds `n`, `n / 2` and `n` as text, and the attribute `rows` counts them.
pub fn stream(file: &Path, rows: u64) -> Result<()> {
    let mut writer = WriteOptions::new().open_or_create(file)?;
    if !writer.exists("table")? {
        let column =
            |spec: DatasetSpec| spec.appendable().chunks(&[256]).compression(Compression::Deflate(1));
        writer.create_dataset("table/number", &column(DatasetSpec::of::<u64>(&[0])))?;
        writer.create_dataset("table/half", &column(DatasetSpec::of::<f64>(&[0])))?;
        writer.create_dataset("table/text", &column(DatasetSpec::of::<String>(&[0])))?;
    }
    loop {
        let start = writer.shape("table/number")?[0];
        let numbers = Vec::from_iter(start..start + rows);
        writer.append("table/number", &numbers)?;
        writer.append("table/half", &Vec::from_iter(numbers.iter().map(|&number| number as f64 / 2.0)))?;
        writer.append("table/text", &Vec::from_iter(numbers.iter().map(u64::to_string)))?;
        writer.set_attr("table", "rows", start + rows)?;
        writer.commit()?;
        println!("{}", start + rows);
    }
}

/// The time includes making the file durable.
pub fn write(source: &Path, file: &Path, chunk_rows: u64, commits: usize) -> Result<()> {
    let Columns { narrow, wide } = H5lite::read_events(source)?;
    let start = Instant::now();
    let mut writer = Writer::create(file)?;
    for part in 0..commits {
        append_part(&mut writer, &narrow, chunk_rows, part, commits)?;
        append_part(&mut writer, &wide, chunk_rows, part, commits)?;
        writer.commit()?;
    }
    writer.close()?;
    println!("{}", start.elapsed().as_secs_f64());
    Ok(())
}

fn append_part<T: Storable>(
    writer: &mut Writer,
    columns: &[(&str, Vec<T>)],
    chunk_rows: u64,
    part: usize,
    parts: usize,
) -> Result<()> {
    for (name, column) in columns {
        let path = format!("entry/hits/{name}");
        if part == 0 {
            let spec = DatasetSpec::of::<T>(&[0]).appendable().chunks(&[chunk_rows]);
            writer.create_dataset(&path, &spec.compression(Compression::Deflate(1)))?;
        }
        writer.append(&path, &column[column.len() * part / parts..column.len() * (part + 1) / parts])?;
    }
    Ok(())
}
