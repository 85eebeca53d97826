//! Reads Arrow files and streams, with the checks that their decoder lacks.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use arrow_array::{Array, RecordBatch, make_array};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::SchemaRef;
use h5lite::{Limit, Limits, Result};

use super::GuardedBatches;
use super::faults::{corrupt, decoding, foreign, over_limit};
use super::ipc_sizes::SizeCheck;

/// A file ends with the length of its footer in four bytes, and then `ARROW1`.
const TRAILER_BYTES: i64 = 10;

pub fn file(mut file: File, limits: Limits) -> Result<(SchemaRef, GuardedBatches)> {
    check_footer(&mut file, limits)?;
    let mut reader = decoding(|| FileReader::try_new_buffered(file, None).map_err(foreign))?;
    let schema = reader.schema();
    let next = move || decoding(|| reader.next().transpose().map_err(foreign));
    Ok((schema, checked(next, limits)))
}

/// The decoder sets aside the memory for the footer, and for each batch that this lists, without a
/// look at the size of the file.
fn check_footer(file: &mut File, limits: Limits) -> Result<()> {
    let end = file.seek(SeekFrom::End(-TRAILER_BYTES))?;
    let mut length = [0; 4];
    file.read_exact(&mut length)?;
    let length = u32::from_le_bytes(length);
    let Some(start) = end.checked_sub(length.into()) else {
        return Err(corrupt("it has no Arrow footer, so it may be cut short"));
    };
    let mut footer = vec![0; length as usize];
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(&mut footer)?;
    let footer = arrow_ipc::root_as_footer(&footer).map_err(|_| corrupt("its Arrow footer is damaged"))?;
    let mut bytes_left = start;
    let mut size_check = SizeCheck::new(&*file, limits)?;
    for block in [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten() {
        for size in [block.metaDataLength().into(), block.bodyLength()] {
            match u64::try_from(size) {
                Ok(size) if size <= bytes_left => bytes_left -= size,
                _ => return Err(corrupt("its Arrow footer lists more bytes than the file has")),
            }
        }
        size_check.block(block)?;
    }
    Ok(())
}

pub fn stream(mut file: File, limits: Limits) -> Result<(SchemaRef, GuardedBatches)> {
    SizeCheck::new(&file, limits)?.stream()?;
    file.rewind()?;
    let mut reader = decoding(|| StreamReader::try_new(BufReader::new(file), None).map_err(foreign))?;
    let schema = reader.schema();
    let next = move || {
        let batch = decoding(|| reader.next().transpose().map_err(foreign))?;
        // Zeros end a stream too, so damage can look like the end.
        let input = reader.get_mut();
        if batch.is_none() && !input.fill_buf()?.is_empty() {
            let end = input.stream_position()?;
            return Err(corrupt(format!(
                "the stream ends at byte {end}, and more follows; it is damaged, or several are joined"
            )));
        }
        Ok(batch)
    };
    Ok((schema, checked(next, limits)))
}

fn checked(
    mut next: impl FnMut() -> Result<Option<RecordBatch>> + 'static,
    limits: Limits,
) -> GuardedBatches {
    Box::new(std::iter::from_fn(move || next().transpose()).map(move |batch| {
        let batch = batch?;
        check_unstored_values(&batch, limits.unwritten_bytes)?;
        Ok(batch)
    }))
}

/// Nulls and empty structs take no bytes, so a small file can declare any number of them.
fn check_unstored_values(batch: &RecordBatch, limit: u64) -> Result<()> {
    let values = batch.columns().iter().map(|column| most_values(column)).fold(batch.num_rows(), usize::max);
    // A value that is stored takes at least one bit.
    let unstored = values.saturating_sub(8 * batch.get_array_memory_size());
    if (unstored as u64).saturating_mul(size_of::<h5lite::Value>() as u64) > limit {
        let message = format!(
            "it declares {unstored} values that it does not store, over the limit unwritten_bytes = {limit}"
        );
        return Err(over_limit(Limit::UnwrittenBytes, message));
    }
    Ok(())
}

/// The length of the array, or of the longest one within it.
fn most_values(array: &dyn Array) -> usize {
    let mut most = array.len();
    for child in array.to_data().child_data() {
        most = most.max(most_values(&make_array(child.clone())));
    }
    most
}
