//! Everyday loops, as `conformance/benchmarks/speed/habits.py` has them for h5py.

use std::path::Path;

use anyhow::Result;
use contest::span::measure;
use h5lite::{Compression, DatasetSpec, File, WriteOptions};

#[derive(Clone, Copy, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum Habit {
    RowLoop,
    PixelSpectra,
    CommitRows,
}

/// Prints the seconds, the peak memory and the sum of the last element of each read.
pub fn run(habit: Habit, path: &Path) -> Result<()> {
    let (total, span) = measure(|| match habit {
        Habit::RowLoop => row_loop(path),
        Habit::PixelSpectra => pixel_spectra(path),
        Habit::CommitRows => commit_rows(path).map(|()| 0.0),
    })?;
    println!("{span} {total}");
    Ok(())
}

fn row_loop(path: &Path) -> Result<f64> {
    let rows = File::open(path)?.dataset("rows")?;
    let mut total = 0.0;
    for row in 0..8000 {
        total += rows.slice(row)?.read::<f64>()?[31];
    }
    Ok(total)
}

fn pixel_spectra(path: &Path) -> Result<f64> {
    let cube = File::open(path)?.dataset("cube")?;
    let mut total = 0.0;
    for y in 100..140 {
        for x in 100..140 {
            total += f64::from(cube.slice((.., y, x))?.read::<u16>()?[59]);
        }
    }
    Ok(total)
}

fn commit_rows(path: &Path) -> Result<()> {
    let mut writer = WriteOptions::new().replace(true).create(path)?;
    let spec = DatasetSpec::of::<f64>(&[0, 8]).appendable().chunks(&[1024, 8]);
    writer.create_dataset("log", &spec.compression(Compression::Deflate(1)))?;
    for row in 0..2000 {
        writer.append("log", &Vec::from_iter((0..8).map(|column| f64::from(column + row * 8).sin())))?;
        writer.commit()?;
    }
    Ok(writer.close()?)
}
