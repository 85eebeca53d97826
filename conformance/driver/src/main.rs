//! Lets the conformance tests and benchmarks drive the libraries from Python.

mod events;
mod fits;
mod neutrons;
mod reading;
mod script;
mod speed;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Parser;
use h5lite::WriteOptions;
use h5lite_testing::Random;
use h5lite_testing::power_cut::Recorder;
use speed::floors::{self, CodecFloor, Floor};
use speed::habits::Opened;
use speed::with_h5lite::H5lite;

#[derive(Parser)]
enum Command {
    /// Plays the operations on standard input, and prints a line after each commit.
    Play {
        file: PathBuf,
        #[arg(long)]
        track_order: bool,
        #[arg(long)]
        writer_is_dead: bool,
    },
    /// Plays them on a copy of FILE, and writes what a power cut could leave as `COMMITS-NUMBER.h5`.
    /// Prints how many writes reused space.
    CutPower { file: PathBuf, folder: PathBuf, variants: usize },
    /// Appends to three columns and commits, until it is killed.
    Stream { file: PathBuf, rows: u64 },
    /// Does a work of the benchmark, and prints the seconds, the peak memory and any checksum.
    Work { work: String, source: PathBuf, output: PathBuf },
    /// Does an everyday loop of the benchmark, and prints the seconds, the peak memory and a sum.
    Habit { habit: String, file: PathBuf, dataset: String, count: u64 },
    /// Does a floor of reading a stack of frames, and prints the seconds and the peak memory.
    CodecFloor { floor: CodecFloor, file: PathBuf, dataset: String },
    /// Answers the questions on standard input, with a chunk cache of so many bytes.
    Ask { file: PathBuf, chunk_cache: u64 },
    /// Writes the datasets of SOURCE over those of FILE, whatever their types, and names those that clip.
    Saturate { source: PathBuf, file: PathBuf },
    /// Does the least that such a work takes, and prints the seconds and the peak memory.
    Floor { floor: Floor, source: PathBuf, output: PathBuf },
    /// Writes the columns of events.h5 anew, in this many commits, and prints the seconds taken.
    WriteEvents { source: PathBuf, file: PathBuf, chunk_rows: u64, commits: usize },
    /// Appends made-up hits to a neutron file, new or old, until it has TOTAL.
    Acquire {
        file: PathBuf,
        batch: u64,
        total: u64,
        #[arg(long)]
        by_pulse: bool,
        #[arg(long)]
        eager: bool,
    },
    /// Loads all of a fit archive, and prints the seconds taken and a sum over its fitted curves.
    LoadFits { file: PathBuf },
    /// Makes each fit of an archive anew from its results, and saves them to another.
    RemakeFits { source: PathBuf, file: PathBuf },
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Play { file, track_order, writer_is_dead } => {
            let options = WriteOptions::new().track_order(track_order).writer_is_dead(writer_is_dead);
            script::play(options.open_or_create(file)?, || println!("committed"))
        }
        Command::CutPower { file, folder, variants } => cut_power(&file, &folder, variants),
        Command::Stream { file, rows } => events::stream(&file, rows),
        Command::Acquire { file, batch, total, by_pulse, eager } => {
            neutrons::acquire(&file, by_pulse, batch, total, eager)
        }
        Command::LoadFits { file } => fits::load(&file),
        Command::RemakeFits { source, file } => fits::remake(&source, &file),
        Command::Work { work, source, output } => contest::run::<H5lite>(&work, &source, &output),
        Command::Habit { habit, file, dataset, count } => {
            contest::habits::run::<Opened>(&habit, &file, &dataset, count)
        }
        Command::CodecFloor { floor, file, dataset } => floors::of_codec(floor, &file, &dataset),
        Command::Ask { file, chunk_cache } => reading::answer(&file, chunk_cache),
        Command::Saturate { source, file } => reading::saturate(&source, &file),
        Command::Floor { floor, source, output } => floors::run(floor, &source, &output),
        Command::WriteEvents { source, file, chunk_rows, commits } => {
            events::write(&source, &file, chunk_rows, commits)
        }
    }
}

fn cut_power(file: &Path, folder: &Path, variants: usize) -> Result<()> {
    let options = WriteOptions::new();
    let exists = file.exists();
    let recorder = Recorder::new(if exists { fs::read(file)? } else { Vec::new() });
    let writer = if exists { options.open_in(recorder.clone()) } else { options.create_in(recorder.clone()) };
    script::play(writer?, || recorder.commit_returned())?;
    println!("{}", recorder.reusing_writes());
    let mut number = 0;
    let mut outcome = Ok(());
    recorder.for_each_image(variants, &mut Random(1), |commits, image| {
        number += 1;
        if let Err(error) = write_sparse(&folder.join(format!("{commits}-{number}.h5")), &image) {
            outcome = Err(error);
        }
    });
    outcome
}

fn write_sparse(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = fs::File::create(path)?;
    file.write_all(&bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)])?;
    Ok(file.set_len(bytes.len() as u64)?)
}
