//! Blosc2: a contiguous frame, which holds one Blosc2 chunk.
//!
//! The blocks of that chunk follow each other in the output, unless the frame has a `b2nd` metalayer. Then
//! they are boxes that tile an array. The parameters from the eighth on, if any, are its rank and shape.

mod b2nd;
mod chunk;
mod frame;

use b2nd::Tiling;
use frame::Frame;

use super::buffer::claim;
use crate::error::{Result, ensure};
use crate::parallel::Pool;

/// The position of the rank among the parameters.
const RANK: usize = 7;

pub(super) fn decode(parameters: &[u32], input: &[u8], output: &mut [u8], pool: &Pool) -> Result<usize> {
    let frame = Frame::read(input)?;
    let Some(metalayer) = frame.b2nd else {
        let output = claim(output, frame.chunk.size)?;
        frame.chunk.decode(output, pool)?;
        return Ok(output.len());
    };
    let tiling = Tiling::read(metalayer, frame.chunk.size)?;
    if let Some(shape) = parameters.get(RANK + 1..) {
        let is_same = shape.iter().map(|&length| length as usize).eq(tiling.shape());
        ensure!(is_same, Corrupt, "the b2nd array has another shape than the chunk");
    }
    let output = claim(output, tiling.size())?;
    tiling.decode(&frame.chunk, output, pool)?;
    Ok(output.len())
}

#[cfg(test)]
mod tests {
    use crate::ErrorKind;
    use crate::error::Result;
    use crate::filter::testing::{assert_decodes, assert_fails, hex};
    use crate::parallel::Pool;

    /// A frame of 256 elements of two bytes, with BloscLZ and the byte shuffle.
    const FLAT: &str = "\
        9ea862326672616d6500d200000061cf00000000000000e4a412005003d30000000000000200d3000000\
        0000000038d200000002d200000200d200000200d10000d10001c2d80600000000000100000000000000\
        00000093cd0007de0000dc00000501050200020000000200003800000000000000000100000000000000\
        000000240000000c0000002300010203e0f0030201020300000000050107080800000008000000280000\
        00000000000001000000000000000000000000000000000000940193cd0006de0000dc0000ce00000023\
        d80000000000000000000000000000000000";
    /// An array of 3 by 5 bytes in blocks of 2 by 4, which are stored as they are.
    const TILED: &str = "\
        9ea862326672616d6500d2000000a5cf0000000000000130a412000003d30000000000000020d3000000\
        0000000040d200000001d200000008d200000020d10000d10001c2d80600000000000000000000000000\
        00000093cd0011de0001a462326e64d20000006bdc0001c60000003597000292d30000000000000003d3\
        000000000000000592d200000003d20000000592d200000002d20000000400db000000037c5631050107\
        01200000000800000040000000000000000000000000000000000000000102030406070809050000000a\
        0000000b0c0d0e000000000f000000000000000501070808000000080000002800000000000000000100\
        0000000000000000000000000000000000940193cd0006de0000dc0000ce00000023d800000000000000\
        00000000000000000000";

    fn decode(parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
        super::decode(parameters, input, output, &Pool::default())
    }

    #[test]
    fn decodes_a_flat_frame() {
        assert_decodes(decode, &[1, 0, 2, 512], FLAT, &hex("0000 0100 0200 0300").repeat(64));
    }

    #[test]
    fn leaves_out_the_padding_of_blocks() {
        assert_decodes(decode, &[1, 8, 1, 15, 0, 0, 0, 2, 3, 5], TILED, &Vec::from_iter(1..=15));
    }

    #[test]
    fn refuses_an_array_of_another_shape() {
        assert_fails(decode, &[1, 8, 1, 15, 0, 0, 0, 2, 5, 3], TILED, ErrorKind::Corrupt);
    }
}
