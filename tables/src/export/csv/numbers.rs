//! The rows of a table that has only plain numbers, from their stored bytes and on all cores.

use std::io::Write;
use std::ops::Range;

use h5lite::{ByteOrder, Class, Datatype};
use serde_json::ser::{CompactFormatter, Formatter};

use crate::data::{StoredBytes, Table, unravel};
use crate::{Result, pipeline};

/// How many cells one task writes.
const TASK_CELLS: u64 = 1 << 15;
/// No number takes more, with its comma.
const MAX_CELL_BYTES: usize = 25;

/// One number within an element.
pub struct Number {
    bytes: Range<usize>,
    is_big_endian: bool,
    kind: Kind,
}

enum Kind {
    Signed,
    Unsigned,
    Single,
    Double,
}

/// The numbers in an element of each variable, unless one has anything else.
pub fn layouts(table: &Table) -> Option<Vec<Vec<Number>>> {
    let mut layouts = Vec::new();
    for variable in table.variables {
        let mut numbers = Vec::new();
        add_numbers(variable.datatype(), 0, &mut numbers)
            .filter(|()| variable.is_as_stored() && !numbers.is_empty())?;
        layouts.push(numbers);
    }
    Some(layouts)
}

fn add_numbers(datatype: &Datatype, offset: usize, numbers: &mut Vec<Number>) -> Option<()> {
    let size = datatype.size();
    let kind = match datatype.class() {
        Class::Compound(fields) => {
            return fields
                .iter()
                .try_for_each(|it| add_numbers(it.datatype(), offset + it.offset(), numbers));
        }
        _ if !datatype.is_plain_number() || size > 8 => return None,
        Class::Integer(layout) if layout.signed => Kind::Signed,
        Class::Integer(_) => Kind::Unsigned,
        Class::Float(_) if size == 4 => Kind::Single,
        Class::Float(_) if size == 8 => Kind::Double,
        _ => return None,
    };
    let is_big_endian = datatype.byte_order() == Some(ByteOrder::Big);
    numbers.push(Number { bytes: offset..offset + size, is_big_endian, kind });
    Some(())
}

pub fn write(table: &Table, layouts: &[Vec<Number>], mut out: impl Write) -> Result<()> {
    let width = table.width.unwrap_or(1) as usize;
    let row_cells = table.indexed_axes.len() + width * layouts.iter().map(Vec::len).sum::<usize>();
    let sizes = Vec::from_iter(table.variables.iter().map(|variable| variable.datatype().size()));
    // Padding can make an element much larger than its numbers.
    let row_cost = row_cells.max(width * sizes.iter().sum::<usize>() / 8);
    let task_rows = (TASK_CELLS / row_cost as u64).max(1);
    let mut streams = Vec::new();
    for variable in table.variables {
        streams.push(StoredBytes::new(variable.blocks()?));
    }
    let tasks = (0..table.rows).step_by(task_rows as usize).map(|first| {
        let rows = first..table.rows.min(first + task_rows);
        let elements = (rows.end - rows.start) as usize * width;
        let bytes = streams.iter_mut().zip(&sizes).map(|(stream, size)| stream.take(elements * size));
        Ok((rows, bytes.collect::<Result<Vec<_>>>()?))
    });
    let indexed_axes = table.indexed_axes;
    let format = |(rows, variables): (Range<u64>, Vec<Vec<u8>>)| {
        let mut text = Vec::with_capacity((rows.end - rows.start) as usize * row_cells * MAX_CELL_BYTES);
        for (at, row) in rows.enumerate() {
            for axis in 0..indexed_axes.len() {
                CompactFormatter.write_u64(&mut text, unravel(row, indexed_axes, axis))?;
                text.push(b',');
            }
            for ((bytes, numbers), size) in variables.iter().zip(layouts).zip(&sizes) {
                for element in at * width..(at + 1) * width {
                    for number in numbers {
                        number.write(&bytes[element * size..], &mut text)?;
                        text.push(b',');
                    }
                }
            }
            text.pop();
            text.push(b'\n');
        }
        Ok(text)
    };
    pipeline::run_all(tasks, format, |text| Ok(out.write_all(&text)?))
}

impl Number {
    /// Writes the digits that JSON has for it.
    #[inline]
    fn write(&self, element: &[u8], text: &mut Vec<u8>) -> std::io::Result<()> {
        let stored = &element[self.bytes.clone()];
        let unused_bits = 64 - 8 * stored.len() as u32;
        let little = match *stored {
            [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            _ => stored.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)),
        };
        let bits = if self.is_big_endian { little.swap_bytes() >> unused_bits } else { little };
        match self.kind {
            Kind::Unsigned => CompactFormatter.write_u64(text, bits),
            Kind::Signed => {
                CompactFormatter.write_i64(text, (bits << unused_bits).cast_signed() >> unused_bits)
            }
            Kind::Single => match f32::from_bits(bits as u32) {
                value if value.is_finite() => CompactFormatter.write_f32(text, value),
                value => write!(text, "{value}"),
            },
            Kind::Double => match f64::from_bits(bits) {
                value if value.is_finite() => CompactFormatter.write_f64(text, value),
                value => write!(text, "{value}"),
            },
        }
    }
}
