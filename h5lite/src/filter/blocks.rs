//! Shares the independent blocks of one chunk among threads.

use super::scratch::{Scratch, with_scratch};
use crate::error::Result;
use crate::parallel::Pool;

/// A smaller chunk is decoded sooner than other threads wake up.
const MIN_SHARED_SIZE: usize = 1 << 20;
/// About how many decoded bytes a thread takes at a time.
const TASK_SIZE: usize = 256 << 10;

/// Cuts `output` into blocks of `block_size` bytes, which must not be zero, and has `decode` fill each.
///
/// `locate` is given the length of a block. It moves `position` past that block, and returns what `decode`
/// needs to find it. Nothing is stored for each block, because a stream can declare millions. Instead each
/// thread starts from a copy of the position, and locates its blocks again.
pub(super) fn decode_all<P: Copy + Send, B>(
    pool: &Pool,
    output: &mut [u8],
    block_size: usize,
    position: &mut P,
    locate: impl Fn(&mut P, usize) -> Result<B> + Sync,
    decode: impl Fn(B, &mut [u8], &mut Scratch) -> Result<()> + Sync,
) -> Result<()> {
    let decode_blocks = |position: &mut P, blocks: &mut [u8]| {
        with_scratch(|scratch| {
            for block in blocks.chunks_mut(block_size) {
                decode(locate(position, block.len())?, block, scratch)?;
            }
            Ok(())
        })
    };
    if output.len() < MIN_SHARED_SIZE || pool.threads() == 1 {
        return decode_blocks(position, output);
    }
    let mut tasks = Vec::new();
    for blocks in output.chunks_mut(TASK_SIZE.next_multiple_of(block_size)) {
        let start = *position;
        for block in blocks.chunks(block_size) {
            locate(position, block.len())?;
        }
        tasks.push((start, blocks));
    }
    pool.map(tasks, |(mut position, blocks)| decode_blocks(&mut position, blocks)).into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ensure;

    /// Fills each block with its number, and returns the result with the number of blocks.
    fn numbered(threads: usize, block_size: usize, damaged: usize) -> Result<(Vec<u8>, usize)> {
        let mut output = vec![0; 2 * MIN_SHARED_SIZE + 5];
        let mut count = 0;
        let locate = |next: &mut usize, _| Ok(std::mem::replace(next, *next + 1));
        decode_all(&Pool::of(threads), &mut output, block_size, &mut count, locate, |number, block, _| {
            ensure!(number < damaged, Corrupt, "block {number} is damaged");
            block.fill(number as u8);
            Ok(())
        })?;
        Ok((output, count))
    }

    #[test]
    fn every_block_gets_its_place() {
        for threads in [1, 3] {
            for block_size in [1000, TASK_SIZE + 1, 3 * MIN_SHARED_SIZE] {
                let (output, count) = numbered(threads, block_size, usize::MAX).unwrap();
                assert_eq!(count, output.len().div_ceil(block_size));
                assert!(output.iter().enumerate().all(|(at, &byte)| byte == (at / block_size) as u8));
            }
        }
    }

    #[test]
    fn reports_the_first_damage() {
        assert_eq!(numbered(3, 1000, 700).unwrap_err().detail(), "block 700 is damaged");
    }
}
