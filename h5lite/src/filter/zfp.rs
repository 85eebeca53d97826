//! ZFP: a stream of bits that codes an array of one to four dimensions, in blocks of four along each.
//!
//! The stream has no header. The parameters hold it instead, after one that has the writer's versions. The
//! header tells the type and the shape of the array, and the mode, which bounds the bits of a block.

use zerocopy::{FromBytes, IntoBytes};
use zfp_rs::{
    ZFP_MIN_EXP, ZfpBitStream, ZfpConfig, ZfpDecompressionError, ZfpFieldMetadata, ZfpFieldMut,
    ZfpHeaderMask, ZfpScalar, ZfpScalarType,
};

use super::buffer::{claim, ends_early, too_long};
use crate::buffer::{swap_bytes, zeroed};
use crate::error::{Result, ensure, error};

const MAGIC: &[u8] = b"zfp";
const CODEC_VERSION: u8 = 5;
/// A header has up to 148 bits.
const MAX_HEADER_PARAMETERS: usize = 5;

pub(super) fn decode(parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    let header = Header::read(parameters.get(1..).unwrap_or_default())?;
    match header.array.scalar_type {
        ZfpScalarType::I32 => header.decode::<i32>(input, output),
        ZfpScalarType::I64 => header.decode::<i64>(input, output),
        ZfpScalarType::F32 => header.decode::<f32>(input, output),
        ZfpScalarType::F64 => header.decode::<f64>(input, output),
    }
}

struct Header {
    array: ZfpFieldMetadata,
    mode: ZfpConfig,
    /// The filter takes only elements in the byte order of the machine that writes.
    is_big_endian: bool,
}

impl Header {
    /// The writer took the header's bytes for numbers in its own byte order, so the magic tells that order.
    fn read(parameters: &[u32]) -> Result<Self> {
        let is_big_endian = parameters.first().is_some_and(|word| word.to_be_bytes().starts_with(MAGIC));
        let to_bytes = if is_big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
        let bytes = Vec::from_iter(parameters.iter().copied().take(MAX_HEADER_PARAMETERS).flat_map(to_bytes));
        let Some(&[version, ..]) = bytes.strip_prefix(MAGIC) else {
            return Err(error!(Corrupt, "the parameters hold no ZFP header"));
        };
        ensure!(version == CODEC_VERSION, Unsupported, "ZFP codec version {version} is not supported");
        let header = bit_stream(&bytes)?.read_header(ZfpHeaderMask::FULL);
        let header = header.map_err(|cause| error!(Corrupt, "{cause}"))?;
        ensure!(header.bits_read <= 8 * bytes.len(), Corrupt, "too few parameters");
        let (Some(array), Some(mode)) = (header.metadata, header.config) else {
            return Err(error!(Corrupt, "the ZFP header is incomplete"));
        };
        let header = Self { array, mode, is_big_endian };
        // With fewer, the subtraction in the original library wraps around, and `zfp-rs` reads other values.
        let bits = header.mode.max_bits();
        ensure!(bits >= header.fixed_bits(), Unsupported, "a ZFP block of at most {bits} bits is too short");
        Ok(header)
    }

    /// The bits that a block may need before its coefficients: for flags, an exponent and a precision.
    fn fixed_bits(&self) -> u32 {
        let is_reversible = self.mode.min_exp() < ZFP_MIN_EXP;
        let (lossy, reversible) = match self.array.scalar_type {
            ZfpScalarType::I32 => (0, 5),
            ZfpScalarType::I64 => (0, 6),
            ZfpScalarType::F32 => (9, 15),
            ZfpScalarType::F64 => (12, 19),
        };
        if is_reversible { reversible } else { lossy }
    }

    fn decode<T: ZfpScalar + FromBytes + IntoBytes>(&self, input: &[u8], output: &mut [u8]) -> Result<usize> {
        let mut lengths = self.array.dims.iter().filter(|&&length| length > 0);
        let size = lengths.try_fold(size_of::<T>(), |size, &length| size.checked_mul(length));
        let output = claim(output, size.ok_or_else(too_long)?)?;
        if let Ok(values) = <[T]>::mut_from_bytes(output) {
            self.decompress(input, values)?;
        } else {
            // The output is not aligned for the type.
            let mut values = zeroed::<T>((output.len() / size_of::<T>()) as u64)?;
            self.decompress(input, &mut values)?;
            output.copy_from_slice(values.as_mut_bytes());
        }
        if self.is_big_endian != cfg!(target_endian = "big") {
            swap_bytes(output, size_of::<T>());
        }
        Ok(output.len())
    }

    fn decompress<T: ZfpScalar>(&self, input: &[u8], values: &mut [T]) -> Result<()> {
        let mut array =
            ZfpFieldMut::new(values, self.array.dims).map_err(|cause| error!(Corrupt, "{cause}"))?;
        match bit_stream(input)?.decompress(&self.mode, &mut array) {
            Ok(_) => Ok(()),
            Err(ZfpDecompressionError::Truncated { .. }) => Err(ends_early()),
            Err(cause) => Err(error!(Corrupt, "{cause}")),
        }
    }
}

/// `zfp-rs` reads words of eight bytes, and notices only a missing word. The filter writes single bytes.
/// So the padding goes before the stream, where it cannot pass for bytes that were cut off.
fn bit_stream(bytes: &[u8]) -> Result<ZfpBitStream> {
    let padding = bytes.len().wrapping_neg() % size_of::<u64>();
    let mut words = zeroed::<u64>(bytes.len().div_ceil(size_of::<u64>()) as u64)?;
    words.as_mut_bytes()[padding..].copy_from_slice(bytes);
    for word in &mut words {
        *word = u64::from_le(*word);
    }
    let mut stream = ZfpBitStream::from_words(words);
    stream.seek_read(8 * padding as u64);
    Ok(stream)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{assert_decodes, assert_fails, hex};

    /// Six floats in the reversible mode.
    const PARAMETERS: [u32; 4] = [0x1010_5111, 0x0570_667a, 0x0000_0052, 0x8800_0000];
    const STREAM: &str = "192e8188acd5a39820490664";
    const VALUES: [f32; 6] = [1.5, -2.25, 3.0, 100.125, 0.0, 7.0];

    #[test]
    fn decodes() {
        assert_decodes(decode, &PARAMETERS, STREAM, VALUES.map(f32::to_le_bytes).as_flattened());
    }

    #[test]
    fn keeps_the_byte_order_of_the_writer() {
        let parameters = PARAMETERS.map(u32::swap_bytes);
        assert_decodes(decode, &parameters, STREAM, VALUES.map(f32::to_be_bytes).as_flattened());
    }

    #[test]
    fn decodes_to_any_address() {
        let mut output = [0; 28];
        for start in 0..4 {
            let length = decode(&PARAMETERS, &hex(STREAM), &mut output[start..]).unwrap();
            assert_eq!(&output[start..][..length], VALUES.map(f32::to_le_bytes).as_flattened());
        }
    }

    #[test]
    fn misses_even_the_last_byte() {
        assert_fails(decode, &PARAMETERS, &STREAM[..STREAM.len() - 2], ErrorKind::Corrupt);
    }

    #[test]
    fn refuses_another_codec_version() {
        let mut parameters = PARAMETERS;
        parameters[1] = u32::from_le_bytes(*b"zfp\x06");
        assert_fails(decode, &parameters, STREAM, ErrorKind::Unsupported);
    }
}
