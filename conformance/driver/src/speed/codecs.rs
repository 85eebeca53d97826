//! Reads a stack of compressed frames, for `conformance/benchmarks/speed/codecs.py`.

use std::path::Path;

use anyhow::Result;
use contest::span::measure;
use h5lite::File;

use super::floors;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Way {
    Whole,
    /// One frame after the other.
    Frames,
    /// The floor of decoding them.
    Decode,
    /// The floor of getting the memory for all of them.
    Memory,
}

/// Prints the seconds and the peak memory, and for a read a sum over some of the elements.
pub fn run(way: Way, path: &Path, name: &str) -> Result<()> {
    let open = || File::open(path)?.dataset(name);
    let (total, span) = match way {
        Way::Decode => return floors::decode(path, name),
        Way::Memory => return floors::fresh_memory(size_of::<u32>() * usize::try_from(open()?.len())?),
        Way::Whole => {
            // Freeing the values is not timed.
            let (values, span) = measure(|| Ok(open()?.read::<u32>()?))?;
            (sample(&values), span)
        }
        Way::Frames => measure(|| {
            let frames = open()?;
            (0..frames.shape()[0]).map(|frame| Ok(sample(&frames.slice(frame)?.read::<u32>()?))).sum()
        })?,
    };
    println!("{span} {total}");
    Ok(())
}

fn sample(values: &[u32]) -> u64 {
    values.iter().step_by(1009).copied().map(u64::from).sum()
}
