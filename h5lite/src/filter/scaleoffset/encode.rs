//! Encodes scale-offset.
//!
//! Each chunk states its own width, so it gets as many bits as its values need. libhdf5 would cut integers
//! down to a width that the parameters fix, and make nonsense of floats that are not finite.

use super::{Number, Values};
use crate::datatype::{ByteOrder, Class, Datatype};
use crate::error::{Result, ensure};
use crate::filter::bits::BitWriter;

const HEADER_SIZE: usize = 21;
/// Up to here, an `f64` holds every whole number.
const MAX_STEPS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// The values of a chunk as distances from their minimum. `None` stands for the fill value.
struct Distances {
    minimum: u64,
    codes: Vec<Option<u64>>,
}

/// libhdf5 leaves the parameters incomplete for a type that the filter does not suit, and then skips it.
pub(in crate::filter) fn has_parameters(parameters: &[u32]) -> bool {
    Values::parse(parameters).is_ok()
}

/// Whether the parameters have floats rounded that the elements are not.
pub(in crate::filter) fn would_garble(parameters: &[u32], datatype: &Datatype) -> bool {
    let Ok(values @ Values { number: Number::Float { .. }, .. }) = Values::parse(parameters) else {
        return false;
    };
    let order = if values.big_endian { ByteOrder::Big } else { ByteOrder::Little };
    let is_same = matches!(datatype.class, Class::Float(layout) if layout.order == order);
    !is_same || datatype.size != values.size as usize
}

pub(in crate::filter) fn encode(parameters: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    let values = Values::parse(parameters)?;
    let full_width = values.size * 8;
    output.clear();
    if values.number == (Number::Integer { fixed_width: full_width }) {
        output.extend(input);
        return Ok(());
    }
    let expected = u64::from(values.count) * u64::from(values.size);
    ensure!(input.len() as u64 == expected, Corrupt, "its parameters are for chunks of {expected} bytes");
    let elements = values.load(input);
    let distances = match values.number {
        Number::Integer { .. } => Some(values.integer_distances(&elements)),
        Number::Float { decimals } => values.float_distances(&elements, decimals),
    };
    match distances.map(|distances| (values.width_of(&distances), distances)) {
        Some((width, distances)) if width < full_width => {
            write_header(width, distances.minimum, output);
            let mut bits = BitWriter::new(output);
            for code in distances.codes {
                bits.write(code.unwrap_or((1 << width) - 1), width);
            }
            bits.finish();
            // libhdf5 always counts one byte beyond the whole ones.
            output.resize(HEADER_SIZE + (u64::from(values.count) * u64::from(width) / 8) as usize + 1, 0);
        }
        _ => {
            write_header(full_width, 0, output);
            for element in elements {
                output.extend(&element.to_le_bytes()[..values.size as usize]);
            }
        }
    }
    Ok(())
}

fn write_header(width: u32, minimum: u64, output: &mut Vec<u8>) {
    output.extend(width.to_le_bytes());
    output.push(size_of::<u64>() as u8);
    output.extend(minimum.to_le_bytes());
    output.resize(HEADER_SIZE, 0);
}

impl Values {
    /// The bits of each element.
    fn load(&self, input: &[u8]) -> Vec<u64> {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let load = |bytes: &[u8]| {
            if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
        };
        input.chunks_exact(self.size as usize).map(load).collect()
    }

    fn unless_fill(&self, bits: u64) -> Option<u64> {
        let unused_bits = u64::BITS - self.size * 8;
        (self.fill.map(|fill| fill << unused_bits) != Some(bits << unused_bits)).then_some(bits)
    }

    /// The bits that a code needs. Where there is a fill value, the code of all ones is kept free for it.
    fn width_of(&self, distances: &Distances) -> u32 {
        let largest = distances.codes.iter().flatten().max().copied().unwrap_or(0);
        u64::BITS - largest.saturating_add(self.fill.is_some().into()).leading_zeros()
    }

    fn integer_distances(&self, elements: &[u64]) -> Distances {
        let unused_bits = u64::BITS - self.size * 8;
        let number = |bits: u64| {
            let signed = (bits << unused_bits).cast_signed() >> unused_bits;
            if self.is_signed { i128::from(signed) } else { i128::from(bits) }
        };
        let numbers = || elements.iter().map(|&bits| self.unless_fill(bits).map(number));
        let minimum = numbers().flatten().min().unwrap_or(0);
        let codes = numbers().map(|number| number.map(|number| (number - minimum) as u64)).collect();
        Distances { minimum: minimum as u64, codes }
    }

    /// `None` if any value would come back further off than the last decimal that is to be kept.
    ///
    /// Values are rounded to multiples of that decimal, and not to distances from the smallest of them.
    /// So they do not drift when their chunk is encoded again with another minimum.
    fn float_distances(&self, elements: &[u64], decimals: i32) -> Option<Distances> {
        let is_single = self.size == 4;
        let number =
            |bits: u64| if is_single { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) };
        let numbers = || elements.iter().map(|&bits| self.unless_fill(bits).map(number));
        let scale = 10_f64.powf(decimals.into());
        let single_scale = 10_f32.powf(decimals as f32);
        let lowest_step = (numbers().flatten().reduce(f64::min).unwrap_or(0.0) * scale).round();
        let minimum = lowest_step / scale;
        let mut codes = Vec::with_capacity(elements.len());
        for number in numbers() {
            let Some(number) = number else {
                codes.push(None);
                continue;
            };
            let steps = (number * scale).round() - lowest_step;
            let decoded = if is_single {
                f64::from(steps as f32 / single_scale + minimum as f32)
            } else {
                steps / scale + minimum
            };
            let is_near = steps < MAX_STEPS && (decoded - number).abs() * scale < 1.0;
            if !is_near {
                return None;
            }
            codes.push(Some(steps as u64));
        }
        let minimum = if is_single { (minimum as f32).to_bits().into() } else { minimum.to_bits() };
        Some(Distances { minimum, codes })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::scaleoffset::decode;

    #[test]
    fn only_the_floats_of_the_parameters_are_rounded() -> Result<()> {
        let little_doubles = [0, 3, 67, 1, 8, 0, 0, 0, 0, 0];
        let double = Datatype::of::<f64>()?;
        assert!(!would_garble(&little_doubles, &double));
        for other in [double.big_endian(), Datatype::of::<f32>()?, Datatype::of::<i64>()?] {
            assert!(would_garble(&little_doubles, &other), "{other}");
        }
        Ok(())
    }
    use crate::filter::testing::hex;

    fn round_trip(parameters: &[u32], input: &[u8]) -> Vec<u8> {
        let mut stream = Vec::new();
        encode(parameters, input, &mut stream).unwrap();
        let mut output = vec![0; input.len()];
        decode(parameters, &stream, &mut output).unwrap();
        output
    }

    #[test]
    fn gives_the_stream_of_libhdf5() {
        let mut stream = Vec::new();
        encode(&[2, 0, 4, 0, 2, 1, 1, 1, 0, 0], &hex("fffd 0000 0005 0009"), &mut stream).unwrap();
        assert_eq!(stream, hex("04000000 08 fdffffffffffffff0000000000000000 0f8c00"));
    }

    #[test]
    fn keeps_integers_that_exceed_a_fixed_width() {
        for numbers in [[1, 5000, -3], [i64::MIN, 7, i64::MAX], [0, 0, 0]] {
            let input = numbers.map(i64::to_le_bytes).concat();
            assert_eq!(round_trip(&[2, 4, 3, 0, 8, 1, 0, 1, 0, 0], &input), input);
        }
    }

    #[test]
    fn keeps_floats_that_cannot_be_scaled() {
        for odd in [f32::NAN, f32::INFINITY, -1e30] {
            let input = [1.234, odd, 0.0].map(f32::to_le_bytes).concat();
            assert_eq!(round_trip(&[0, 2, 3, 1, 4, 0, 0, 1, 0, 0], &input), input);
        }
    }
}
