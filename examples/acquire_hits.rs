//! Adds a few pulses to a neutron file, new or old, and prints the spectrum of all that it has.
//!
//! Usage: `cargo run --example acquire_hits -- run.h5`

use std::error::Error;

use arrow_array::record_batch;
use labarc_schemas::events::{Conversion, NeutronFile, NeutronWriter, Stream, TofBins, WriterOptions};

const PULSE_NS: u64 = 16_666_675;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("name the file to write")?;
    let mut options = WriterOptions::default();
    options.conversion = Conversion::new(Some(25.0), Some(0.0));
    let mut writer = NeutronWriter::new(h5lite::WriteOptions::new().open_or_create(&path)?, options)?;
    let first = writer.rows(Stream::Hits)? / 2;
    for start in (first..first + 60).map(|pulse| pulse * PULSE_NS) {
        let hits = record_batch!(
            ("x", UInt16, [17, 301]),
            ("y", UInt16, [40, 256]),
            ("tof", UInt64, [1_000_000, 9_000_000]),
            ("timestamp", UInt64, [start + 1_000_000, start + 9_000_000])
        )?;
        writer.append(Stream::Hits, &hits)?;
    }
    writer.close()?;

    let hits = NeutronFile::open(&path)?.events("hits")?.ok_or("the file has no hits")?;
    let bins = TofBins::new(0..PULSE_NS.into(), 4)?;
    for (tof, count) in bins.axis().centres().into_iter().zip(hits.spectrum(&bins, None)?) {
        println!("{count} hits near {:.4} eV", hits.conversion().energy_ev(tof).unwrap_or(f64::NAN));
    }
    Ok(())
}
