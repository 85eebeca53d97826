//! Stores a NumPy `.npy` file as an array.

mod dtype;
mod literal;

use std::fs::File;
use std::io::{BufReader, Read, Seek};

use h5lite::DatasetSpec;

use super::Import;
use super::appender::Appender;
use crate::error::{Located, bail, ensure, error, length_as};
use crate::{Error, ErrorKind, Result};
use dtype::Dtype;
use literal::Literal;

pub const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: u32 = 16 << 20;
/// This is large, as each block of an array in Fortran order is gathered from all over the file.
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

pub fn import(file: File, import: Import) -> Result<()> {
    let mut array = Array::open(file)?;
    let datatype = array.dtype.datatype()?;
    let shape = array.shape.clone();
    let Some((&rows, row_shape)) = shape.split_first() else { return import_scalar(array, import) };
    let is_as_stored =
        !array.dtype.has_unicode() && import.existing.as_ref().is_none_or(|existing| *existing == datatype);
    let mut appender = Appender::start(import, &datatype, rows, row_shape)?;
    let row_elements: usize = length_as(row_shape.iter().product::<u64>())?;
    let row_bytes = row_elements * array.dtype.size;
    if row_bytes == 0 {
        return appender.empty_rows(rows);
    }
    let block_rows = BLOCK_BYTES.div_ceil(row_bytes);
    for first in (0..rows).step_by(block_rows) {
        let block = array.read_rows(first, (rows - first).min(block_rows as u64) as usize, row_bytes)?;
        if is_as_stored {
            appender.bytes(&block, block.len() / array.dtype.size)?;
        } else {
            for part in block.chunks(CONVERSION_BYTES.next_multiple_of(row_bytes)) {
                convert(part, &array.dtype, &mut appender)?;
            }
        }
    }
    Ok(())
}

fn convert(bytes: &[u8], dtype: &Dtype, appender: &mut Appender) -> Result<()> {
    let mut values = Vec::with_capacity(bytes.len() / dtype.size);
    for (index, element) in bytes.chunks_exact(dtype.size).enumerate() {
        values.push(dtype.value(element).at(|| format!("row {}", appender.row_of(index)))?);
    }
    appender.values(values.into_iter())
}

fn import_scalar(mut array: Array, import: Import) -> Result<()> {
    ensure!(import.existing.is_none(), Mismatch, "an array without axes has no rows to append");
    let bytes = array.read_rows(0, 1, array.dtype.size)?;
    let Import { writer, path, .. } = import;
    writer.create_dataset(&path, &DatasetSpec::new(array.dtype.datatype()?, &[]))?;
    Ok(writer.write(path, &[array.dtype.value(&bytes)?])?)
}

impl Array {
    fn open(file: File) -> Result<Self> {
        let mut reader = BufReader::new(file);
        let header = read_header(&mut reader).at(|| "the .npy header")?;
        let dtype = Dtype::new(header.get("descr")?)?;
        let shape = header.get("shape")?.lengths()?;
        let is_fortran = *header.get("fortran_order")? == Literal::Bool(true) && shape.len() > 1;
        let start = reader.stream_position()?;
        let held = reader.get_ref().metadata()?.len().saturating_sub(start);
        // The product starts at the last axis, so that the size of a row is checked even if there are no rows.
        let needed = shape.iter().rev().try_fold(dtype.size as u64, |size, &length| size.checked_mul(length));
        let needed = needed.ok_or_else(|| error!(Malformed, "the shape is too large"))?;
        ensure!(
            held == needed,
            Malformed,
            "the shape {shape:?} needs {needed} bytes, but {held} follow the header"
        );
        Ok(Self { reader, dtype, shape, is_fortran, start })
    }

    /// The next rows, in row-major order.
    fn read_rows(&mut self, first: u64, rows: usize, row_bytes: usize) -> Result<Vec<u8>> {
        let size = self.dtype.size;
        let mut block = vec![0; rows * row_bytes];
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
    let mut place = 0;
    let mut rest = index;
    for length in shape {
        place = place * length + rest % length;
        rest /= length;
    }
    place
}

fn read_header(reader: &mut impl Read) -> Result<Literal> {
    let mut start = [0; 8];
    reader.read_exact(&mut start)?;
    let version = start[MAGIC.len()];
    let mut length = [0; 4];
    reader.read_exact(match version {
        1 => &mut length[..2],
        2 | 3 => &mut length,
        _ => bail!(Unsupported, "version {version} is not known"),
    })?;
    let length = u32::from_le_bytes(length);
    ensure!(length <= MAX_HEADER_BYTES, Malformed, "it claims {length} bytes");
    let mut bytes = vec![0; length as usize];
    reader.read_exact(&mut bytes)?;
    // Before version 3, the header is in Latin-1.
    let text = if version == 3 {
        String::from_utf8(bytes).map_err(|error| Error::caused_by(ErrorKind::Malformed, error))?
    } else {
        bytes.into_iter().map(char::from).collect()
    };
    Literal::parse(&text)
}
