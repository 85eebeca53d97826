//! Scale-offset: a 21-byte header with a bit width and the minimum, then each value's distance from
//! that minimum in so many bits. Floats were first multiplied by a power of ten and rounded.

mod encode;

pub(super) use encode::{encode, has_parameters, would_garble};

use super::bits::BitReader;
use super::buffer::{Source, claim, copy};
use crate::error::{Result, ensure, error};

pub(super) const INTEGER: u32 = 0;
pub(super) const FLOAT: u32 = 1;

pub(super) const DECIMAL_SCALING: u32 = 0;
const EXPONENT_SCALING: u32 = 1;
pub(super) const NO_SCALING: u32 = 2;

/// Codes are unpacked eight at a time, if a load of 64 bits brings a whole one wherever in a byte it starts.
const GROUP: usize = 8;
const MAX_GROUPED_WIDTH: usize = 56;

pub(super) fn decode(parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    let values = Values::parse(parameters)?;
    if values.number == (Number::Integer { fixed_width: values.size * 8 }) {
        // Asked to keep every bit, the filter writes no header either.
        return copy(input, output);
    }
    let mut source = Source(input);
    let header = Header::read(&mut source)?;
    ensure!(header.width <= values.size * 8, Corrupt, "{} bits exceed the element's size", header.width);
    let output = claim(output, u64::from(values.count) * u64::from(values.size))?;
    if header.width == values.size * 8 {
        output.copy_from_slice(source.take(output.len())?);
    } else {
        values.unpack(&header, source.0, output)?;
    }
    if values.big_endian {
        output.chunks_exact_mut(values.size as usize).for_each(<[u8]>::reverse);
    }
    Ok(output.len())
}

struct Header {
    width: u32,
    /// The bits of the smallest value.
    minimum: u64,
}

impl Header {
    fn read(source: &mut Source) -> Result<Self> {
        let width = u32::from_le_bytes(source.array()?);
        let minimum_size = usize::from(source.byte()?).min(8);
        let field: [u8; 16] = source.array()?;
        let mut minimum = [0; 8];
        minimum[..minimum_size].copy_from_slice(&field[..minimum_size]);
        Ok(Self { width, minimum: u64::from_le_bytes(minimum) })
    }
}

/// What the parameters say about the values of a chunk.
struct Values {
    number: Number,
    count: u32,
    size: u32,
    is_signed: bool,
    big_endian: bool,
    /// The bits of the fill value. If there is one, the code of all ones stands for it.
    fill: Option<u64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Number {
    Integer { fixed_width: u32 },
    Float { decimals: i32 },
}

impl Values {
    fn parse(parameters: &[u32]) -> Result<Self> {
        let &[scaling, factor, count, class, size, sign, order, has_fill, fill_low, fill_high, ..] =
            parameters
        else {
            return Err(error!(Corrupt, "too few parameters"));
        };
        let number = match (class, scaling, size) {
            (INTEGER, NO_SCALING, 1 | 2 | 4 | 8) => Number::Integer { fixed_width: factor },
            (FLOAT, DECIMAL_SCALING, 4 | 8) => Number::Float { decimals: factor.cast_signed() },
            (FLOAT, EXPONENT_SCALING, _) => return Err(error!(Unsupported, "E-scaling is not supported")),
            _ => {
                return Err(error!(Corrupt, "scaling {scaling} does not suit class {class} of {size} bytes"));
            }
        };
        let fill = (has_fill == 1).then_some(u64::from(fill_high) << 32 | u64::from(fill_low));
        Ok(Self { number, count, size, is_signed: sign == 1, big_endian: order == 1, fill })
    }

    /// Writes little-endian values. Floats match libhdf5's only with this precision and order of operations.
    fn unpack(&self, header: &Header, input: &[u8], output: &mut [u8]) -> Result<()> {
        let codes = Codes { bytes: input, width: header.width, fill: self.fill };
        let integer = |code: u64| code.wrapping_add(header.minimum);
        match (self.number, self.size) {
            (Number::Integer { .. }, 1) => codes.restore::<1>(output, integer),
            (Number::Integer { .. }, 2) => codes.restore::<2>(output, integer),
            (Number::Integer { .. }, 4) => codes.restore::<4>(output, integer),
            (Number::Integer { .. }, _) => codes.restore::<8>(output, integer),
            (Number::Float { decimals }, 4) => {
                let scale = 10_f32.powf(decimals as f32);
                let minimum = f32::from_bits(header.minimum as u32);
                codes.restore::<4>(output, |code| (code as f32 / scale + minimum).to_bits().into())
            }
            (Number::Float { decimals }, _) => {
                let scale = 10_f64.powf(decimals.into());
                let minimum = f64::from_bits(header.minimum);
                codes.restore::<8>(output, |code| (code as f64 / scale + minimum).to_bits())
            }
        }
    }
}

/// The packed distances, each of fewer than 64 bits.
struct Codes<'a> {
    bytes: &'a [u8],
    width: u32,
    fill: Option<u64>,
}

impl Codes<'_> {
    fn restore<const SIZE: usize>(self, output: &mut [u8], value_of: impl Fn(u64) -> u64) -> Result<()> {
        // Without a fill value, it is a code that cannot occur.
        let (fill_code, fill) = self.fill.map_or((u64::MAX, 0), |fill| ((1 << self.width) - 1, fill));
        let restore = |code: u64, element: &mut [u8; SIZE]| {
            let value = std::hint::select_unpredictable(code == fill_code, fill, value_of(code));
            element.copy_from_slice(&value.to_le_bytes()[..SIZE]);
        };
        let elements = output.as_chunks_mut::<SIZE>().0;
        let width = self.width as usize;
        let mut done = 0;
        if (1..=MAX_GROUPED_WIDTH).contains(&width) {
            // A group takes `width` whole bytes, so its codes lie at the same places as in every other.
            let windows = self.bytes.windows(MAX_GROUPED_WIDTH + size_of::<u64>()).step_by(width);
            for (group, window) in elements.as_chunks_mut::<GROUP>().0.iter_mut().zip(windows) {
                for (index, element) in group.iter_mut().enumerate() {
                    let start = index * width;
                    let word = window[start / 8..].first_chunk().copied().map_or(0, u64::from_be_bytes);
                    restore(word << (start % 8) >> (64 - width), element);
                }
                done += GROUP;
            }
        }
        let mut bits = BitReader::new(&self.bytes[done / GROUP * width..]);
        for element in &mut elements[done..] {
            restore(bits.read(self.width)?, element);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{assert_decodes, assert_fails, hex};

    #[test]
    fn decodes_big_endian_integers_with_a_fill_value() {
        let stream = "04000000 08 fdffffffffffffff0000000000000000 0f8c00";
        assert_decodes(decode, &[2, 0, 4, 0, 2, 1, 1, 1, 0, 0], stream, &hex("fffd 0000 0005 0009"));
    }

    #[test]
    fn decodes_floats() {
        let stream = "08000000 08 0000a03f000000000000000000000000 007dffbd00";
        let expected = hex("0000a03f 00002040 00000000 c2f54840");
        assert_decodes(decode, &[0, 2, 4, 1, 4, 0, 0, 1, 0, 0], stream, &expected);
    }

    #[test]
    fn decodes_values_of_full_width() {
        let stream = "08000000 08 00000000000000000000000000000000 01ff";
        assert_decodes(decode, &[2, 0, 2, 0, 1, 0, 0, 1, 0, 0], stream, &[1, 255]);
    }

    #[test]
    fn refuses_e_scaling() {
        assert_fails(decode, &[1, 2, 4, 1, 4, 0, 0, 1, 0, 0], "", ErrorKind::Unsupported);
    }
}
