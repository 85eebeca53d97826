//! The time and the peak memory of a span of this process.

use std::fmt::{self, Display};
use std::fs;
use std::hint::black_box;
use std::time::Instant;

use anyhow::{Context, Result};

pub struct Span {
    seconds: f64,
    peak_bytes: u64,
}

impl Display for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} {}", self.seconds, self.peak_bytes)
    }
}

pub fn measure<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, Span)> {
    // Resets the peak, which preparing the input may have raised.
    fs::write("/proc/self/clear_refs", "5")?;
    let start = Instant::now();
    let result = black_box(work()?);
    let seconds = start.elapsed().as_secs_f64();
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    let kibibytes: u64 = peak.context("the system tells no peak memory")?.trim().parse()?;
    Ok((result, Span { seconds, peak_bytes: kibibytes << 10 }))
}

/// Prints the span of a work whose result needs no check here.
pub fn report<T>(work: impl FnOnce() -> Result<T>) -> Result<()> {
    println!("{}", measure(work)?.1);
    Ok(())
}
