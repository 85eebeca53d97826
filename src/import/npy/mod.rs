//! Stores a NumPy `.npy` file as an array.

mod dtype;
mod literal;

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use h5lite::{DatasetSpec, Value};

use super::destination::{Appender, Destination};
use dtype::Dtype;
use literal::Literal;

pub const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: u32 = 16 << 20;
/// Large, as each block of an array in Fortran order is gathered from all over the file.
const BLOCK_BYTES: usize = 32 << 20;
/// How many stored bytes are converted at a time. As values they take many times as much.
const CONVERSION_BYTES: usize = 256 << 10;

struct Array {
    reader: BufReader<File>,
    dtype: Dtype,
    shape: Vec<u64>,
    is_fortran: bool,
    /// Where the elements start in the file.
    start: u64,
}

pub fn import(path: &Path, destination: &mut Destination) -> Result<()> {
    let mut array = Array::open(path)?;
    let (datatype, shape) = (array.dtype.datatype()?, array.shape.clone());
    let Some((&rows, row_shape)) = shape.split_first() else { return import_scalar(array, destination) };
    let is_as_stored =
        !array.dtype.has_unicode() && destination.existing.as_ref().is_none_or(|t| *t == datatype);
    let mut appender = destination.start(&datatype, rows, row_shape)?;
    let row_bytes = usize::try_from(row_shape.iter().product::<u64>())? * array.dtype.size;
    if row_bytes == 0 {
        return appender.empty_rows(rows);
    }
    let block_rows = BLOCK_BYTES.div_ceil(row_bytes);
    for first in (0..rows).step_by(block_rows) {
        let block = array.read_rows(first, (rows - first).min(block_rows as u64) as usize, row_bytes)?;
        if is_as_stored {
            appender.bytes(&block, block.len() / array.dtype.size)?;
        } else {
            let mut parts = block.chunks(CONVERSION_BYTES.next_multiple_of(row_bytes));
            parts.try_for_each(|part| convert(part, &array.dtype, &mut appender))?;
        }
    }
    Ok(())
}

fn convert(bytes: &[u8], dtype: &Dtype, appender: &mut Appender) -> Result<()> {
    let value =
        |(index, bytes)| dtype.value(bytes).with_context(|| format!("row {}", appender.row_of(index)));
    let values: Vec<Value> = bytes.chunks_exact(dtype.size).enumerate().map(value).collect::<Result<_>>()?;
    appender.values(values.into_iter())
}

fn import_scalar(mut array: Array, destination: &mut Destination) -> Result<()> {
    ensure!(destination.existing.is_none(), "an array without axes has no rows to append");
    let bytes = array.read_rows(0, 1, array.dtype.size)?;
    let Destination { writer, path, .. } = destination;
    writer.create_dataset(&path, &DatasetSpec::new(array.dtype.datatype()?, &[]))?;
    Ok(writer.write(path, &[array.dtype.value(&bytes)?])?)
}

impl Array {
    fn open(path: &Path) -> Result<Self> {
        let mut reader = BufReader::new(File::open(path)?);
        let header = read_header(&mut reader).context("the .npy header")?;
        let (dtype, shape) = (Dtype::new(header.get("descr")?)?, header.get("shape")?.lengths()?);
        let is_fortran = *header.get("fortran_order")? == Literal::Bool(true) && shape.len() > 1;
        let start = reader.stream_position()?;
        let held = reader.get_ref().metadata()?.len().saturating_sub(start);
        // From the last axis, so that the size of a row is checked even if there are no rows.
        let needed = shape.iter().rev().try_fold(dtype.size as u64, |size, &length| size.checked_mul(length));
        let needed = needed.context("the shape is too large")?;
        ensure!(held == needed, "the shape {shape:?} needs {needed} bytes, but {held} follow the header");
        Ok(Self { reader, dtype, shape, is_fortran, start })
    }

    /// The next rows, in row-major order.
    fn read_rows(&mut self, first: u64, rows: usize, row_bytes: usize) -> Result<Vec<u8>> {
        let (mut block, size) = (vec![0; rows * row_bytes], self.dtype.size);
        if !self.is_fortran {
            self.reader.read_exact(&mut block)?;
            return Ok(block);
        }
        let mut column = vec![0; rows * size];
        let mut position = self.reader.stream_position()?;
        for index in 0..(row_bytes / size) as u64 {
            let wanted = self.start + (index * self.shape[0] + first) * size as u64;
            self.reader.seek_relative(wanted as i64 - position as i64)?;
            self.reader.read_exact(&mut column)?;
            position = wanted + column.len() as u64;
            let offset = row_major(index, &self.shape[1..]) as usize * size;
            for (row, element) in block.chunks_exact_mut(row_bytes).zip(column.chunks_exact(size)) {
                row[offset..offset + size].copy_from_slice(element);
            }
        }
        Ok(block)
    }
}

/// The place in row-major order of the element that is at `index` in column-major order.
fn row_major(index: u64, shape: &[u64]) -> u64 {
    shape.iter().fold((0, index), |(place, rest), length| (place * length + rest % length, rest / length)).0
}

fn read_header(reader: &mut impl Read) -> Result<Literal> {
    let (mut start, mut length) = ([0; 8], [0; 4]);
    reader.read_exact(&mut start)?;
    let version = start[MAGIC.len()];
    reader.read_exact(match version {
        1 => &mut length[..2],
        2 | 3 => &mut length,
        _ => bail!("version {version} is not known"),
    })?;
    let length = u32::from_le_bytes(length);
    ensure!(length <= MAX_HEADER_BYTES, "it claims {length} bytes");
    let mut bytes = vec![0; length as usize];
    reader.read_exact(&mut bytes)?;
    // Latin-1 before version 3.
    let text =
        if version == 3 { String::from_utf8(bytes)? } else { bytes.into_iter().map(char::from).collect() };
    Literal::parse(&text)
}
