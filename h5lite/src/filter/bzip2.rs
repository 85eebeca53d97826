//! Bzip2: one stream, as the `bzip2` program writes it.

use std::io::Read;

use bzip2::bufread::BzEncoder;
use bzip2::{Compression, Decompress, Status};

use super::buffer::{ends_early, too_long};
use crate::error::{Result, error};

pub(super) fn decode(_: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    let saves_memory = false;
    let mut stream = Decompress::new(saves_memory);
    let progress = |stream: &Decompress| (stream.total_in() as usize, stream.total_out() as usize);
    // One call handles at most 4 GiB, so only larger chunks go round more than once.
    loop {
        let (read, written) = progress(&stream);
        let status = stream
            .decompress(&input[read..], &mut output[written..])
            .map_err(|_| error!(Corrupt, "the stream is damaged"))?;
        if status == Status::StreamEnd {
            return Ok(stream.total_out() as usize);
        }
        if progress(&stream) == (read, written) {
            return Err(if read == input.len() { ends_early() } else { too_long() });
        }
    }
}

pub(super) fn encode(parameters: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    let level = parameters.first().map_or(9, |&level| level.clamp(1, 9));
    output.clear();
    BzEncoder::new(input, Compression::new(level)).read_to_end(output)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::testing::{TEXT, assert_decodes};

    #[test]
    fn decodes() {
        let stream = "425a68393141592653592ed127b700000001003f802000310c0092646962\
                      40c11010f7af8bb9229c2848176893db80";
        assert_decodes(decode, &[9], stream, TEXT);
    }
}
