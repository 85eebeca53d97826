//! A made-up acquisition of neutron hits.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use arrow_array::{ArrayRef, RecordBatch, UInt16Array, UInt64Array};
use labarc_schemas::events::{Layout, NeutronWriter, Size, Stream, WriterOptions};

const PULSE_HITS: u64 = 7500;
const PULSE_NS: u64 = 16_666_675;

/// Goes on until the file has `total` hits, and prints their number after each batch. With
/// `is_eager`, the writer commits each batch. `neutrons.acquired` in Python gives the same hits.
pub fn acquire(file: &Path, by_pulse: bool, batch: u64, total: u64, is_eager: bool) -> Result<()> {
    let mut options = WriterOptions::default();
    options.layout = if by_pulse { Layout::B } else { Layout::A };
    options.size = Some(Size::new(514, 514));
    options.commit_interval = is_eager.then_some(Duration::ZERO).or(options.commit_interval);
    let mut writer = NeutronWriter::new(h5lite::WriteOptions::new().open_or_create(file)?, options)?;
    for start in (writer.rows(Stream::Hits)?..total).step_by(batch as usize) {
        let rows = start..total.min(start + batch);
        let noise = Vec::from_iter(rows.clone().map(scramble));
        let narrow = |shift: u32, range: u64| -> ArrayRef {
            Arc::new(UInt16Array::from_iter_values(noise.iter().map(|bits| ((bits >> shift) % range) as u16)))
        };
        let tof = UInt64Array::from_iter_values(noise.iter().map(|bits| (bits >> 40) % 666_667 * 25));
        let timestamp = rows.clone().zip(tof.values()).map(|(row, tof)| row / PULSE_HITS * PULSE_NS + tof);
        let timestamp: ArrayRef = Arc::new(UInt64Array::from_iter_values(timestamp));
        let columns = [narrow(0, 514), narrow(16, 514), Arc::new(tof), timestamp, narrow(32, 60)];
        let names = ["x", "y", "tof", "timestamp", "tot"];
        writer.append(Stream::Hits, &RecordBatch::try_from_iter(names.into_iter().zip(columns))?)?;
        println!("{}", rows.end);
    }
    Ok(writer.close()?)
}

fn scramble(row: u64) -> u64 {
    let bits = row.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}
