//! Reads Arrow files and streams, with the checks that their decoder lacks.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};
use arrow_array::{Array, RecordBatch, make_array};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::SchemaRef;
use h5lite::Limits;
use labarc_schemas::columnar::{decoding, foreign};

use super::Batches;

pub fn file(mut file: File, limits: Limits) -> Result<(SchemaRef, Batches<'static>)> {
    check_footer(&mut file)?;
    let mut reader = decoding(|| FileReader::try_new_buffered(file, None).map_err(foreign))?;
    let schema = reader.schema();
    Ok((schema, checked(move || Ok(decoding(|| reader.next().transpose().map_err(foreign))?), limits)))
}

/// The decoder sets aside the memory for the footer, and for each batch that this lists, without a
/// look at the size of the file.
fn check_footer(file: &mut File) -> Result<()> {
    let (end, mut length) = (file.seek(SeekFrom::End(-10))?, [0; 4]);
    file.read_exact(&mut length)?;
    let length = u32::from_le_bytes(length);
    let start = end.checked_sub(length.into()).context("it has no Arrow footer, so it may be cut short")?;
    let mut footer = vec![0; length as usize];
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(&mut footer)?;
    let footer = arrow_ipc::root_as_footer(&footer).ok().context("its Arrow footer is damaged")?;
    let blocks = [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten();
    let left = blocks
        .flat_map(|block| [block.metaDataLength().into(), block.bodyLength()])
        .try_fold(start, |left, size: i64| left.checked_sub(size.try_into().ok()?));
    ensure!(left.is_some(), "its Arrow footer lists more bytes than the file has");
    Ok(())
}

pub fn stream(file: File, limits: Limits) -> Result<(SchemaRef, Batches<'static>)> {
    let mut reader = decoding(|| StreamReader::try_new(BufReader::new(file), None).map_err(foreign))?;
    let schema = reader.schema();
    let next = move || {
        let batch = decoding(|| reader.next().transpose().map_err(foreign))?;
        // Zeros end a stream too.
        let input = reader.get_mut();
        ensure!(
            batch.is_some() || input.fill_buf()?.is_empty(),
            "the stream ends at byte {}, and more follows; it is damaged, or several are joined",
            input.stream_position()?
        );
        Ok(batch)
    };
    Ok((schema, checked(next, limits)))
}

fn checked(
    mut next: impl FnMut() -> Result<Option<RecordBatch>> + 'static,
    limits: Limits,
) -> Batches<'static> {
    Box::new(std::iter::from_fn(move || next().transpose()).map(move |batch| {
        let batch = batch?;
        let values =
            batch.columns().iter().map(|column| most_values(column)).fold(batch.num_rows(), usize::max);
        let (unstored, limit) =
            (values.saturating_sub(8 * batch.get_array_memory_size()), limits.unwritten_bytes);
        ensure!(
            (unstored as u64).saturating_mul(size_of::<h5lite::Value>() as u64) <= limit,
            "it declares {unstored} values that it does not store, over the limit unwritten_bytes = {limit}"
        );
        Ok(batch)
    }))
}

/// Nulls and empty structs take no bytes, so there can be any number.
fn most_values(array: &dyn Array) -> usize {
    let data = array.to_data();
    data.child_data()
        .iter()
        .map(|child| most_values(&make_array(child.clone())))
        .fold(array.len(), usize::max)
}
