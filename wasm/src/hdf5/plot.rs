//! Elements as numbers to draw.

use h5lite::{Class, Datatype, Result, Value, View};
use serde::Serialize;

use super::elements::{blocks, typed};
use super::part::OpenPart;
use crate::invalid;
use crate::reply::Array;

const MAX_BUCKETS: u32 = 1 << 16;

pub fn is_number(datatype: &Datatype) -> bool {
    use Class::{Bitfield, Enum, Float, Integer, Time};
    matches!(datatype.class(), Integer(_) | Float(_) | Time(_) | Bitfield(_) | Enum(..))
}

/// In their own type where JavaScript has it, and else rounded.
pub fn numbers(part: &OpenPart) -> Result<Array> {
    let view = &part.view;
    if part.packing.is_none()
        && let Some(array) = typed(view)
    {
        return array;
    }
    let array = Array::of::<f64>(view.len())?;
    for block in blocks(view, size_of::<Value>())? {
        array.append(&real(&block, part)?);
    }
    Ok(array)
}

/// The least and the greatest number in each run of `width` elements, so that no spike is lost.
#[derive(Serialize)]
pub struct Envelope {
    width: u64,
    /// NaN for a run that has no finite number.
    low: Array,
    high: Array,
}

pub fn envelope(part: &OpenPart, buckets: u32) -> Result<Envelope> {
    let view = &part.view;
    let width = view.len().div_ceil(buckets.clamp(1, MAX_BUCKETS).into()).max(1);
    let mut low = vec![f64::NAN; view.len().div_ceil(width) as usize];
    let mut high = low.clone();
    let mut position = 0;
    for block in blocks(view, size_of::<f64>())? {
        let numbers = real(&block, part)?;
        let mut rest = &numbers[..];
        while !rest.is_empty() {
            let bucket = (position / width) as usize;
            let room = width - position % width;
            let (run, after) = rest.split_at(room.min(rest.len() as u64) as usize);
            rest = after;
            position += run.len() as u64;
            let mut least = f64::INFINITY;
            let mut greatest = f64::NEG_INFINITY;
            // `f64::min` and `f64::max` would be function calls in WebAssembly, which is too slow here.
            for &number in run.iter().filter(|number| number.is_finite()) {
                least = if number < least { number } else { least };
                greatest = if number > greatest { number } else { greatest };
            }
            if least <= greatest {
                low[bucket] = low[bucket].min(least);
                high[bucket] = high[bucket].max(greatest);
            }
        }
    }
    Ok(Envelope { width, low: Array::from_numbers(&low)?, high: Array::from_numbers(&high)? })
}

/// The numbers of a block of `part`, unpacked if that is asked for.
fn real(block: &View, part: &OpenPart) -> Result<Vec<f64>> {
    let Some(packing) = &part.packing else { return nearest(block) };
    block.iter::<Value>()?.map(|value| Ok(packing.unpack(&value?)?.as_f64().unwrap_or(f64::NAN))).collect()
}

fn nearest(block: &View) -> Result<Vec<f64>> {
    let datatype = block.datatype();
    match (datatype.class(), datatype.size()) {
        (Class::Integer(layout), 8) if layout.signed => {
            Ok(block.read::<i64>()?.into_iter().map(|number| number as f64).collect())
        }
        (Class::Integer(_), 8) => Ok(block.read::<u64>()?.into_iter().map(|number| number as f64).collect()),
        (Class::Integer(_) | Class::Float(_), ..=8) if datatype.is_plain_number() => block.read(),
        _ if is_number(datatype) => {
            block.iter::<Value>()?.map(|value| Ok(value?.as_f64().unwrap_or(f64::NAN))).collect()
        }
        _ => Err(invalid(format!("it holds {datatype}, not numbers")).in_object(block.path())),
    }
}
