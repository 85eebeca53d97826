//! The `b2nd` metalayer, which makes the blocks of a chunk the boxes that tile an array.
//!
//! The blocks come in row-major order, and so do the elements of each. A block at an edge is padded to the
//! full shape. The metalayer is MessagePack: a version, the rank, and the shapes of the array, of a chunk
//! and of a block.

use super::chunk::{Chunk, Content, next_number};
use super::frame::{long_size, typed_size};
use crate::buffer::{repeat, reuse};
use crate::error::{Result, ensure, error};
use crate::filter::blocks;
use crate::filter::buffer::Source;
use crate::parallel::Pool;

const MAX_RANK: u8 = 16;
/// How many times its size padding may make an array. Along one axis it less than doubles the length.
const MAX_PADDING_FACTOR: usize = 256;

/// Fills a block, given its number and two buffers.
type DecodeBlock<'a> = dyn Fn(usize, &mut [u8], [&mut Vec<u8>; 2]) -> Result<()> + Sync + 'a;

#[derive(Clone, Copy)]
struct Axis {
    length: usize,
    block_length: usize,
    /// The bytes from one index to the next, in the array and in a block.
    stride: usize,
    block_stride: usize,
}

impl Axis {
    fn blocks(&self) -> usize {
        self.length.div_ceil(self.block_length)
    }
}

pub(super) struct Tiling {
    /// There is at least one.
    axes: Vec<Axis>,
}

impl Tiling {
    /// `padded_size` is the decoded size of the chunk.
    pub(super) fn read(metalayer: &[u8], padded_size: usize) -> Result<Self> {
        let mut source = Source(metalayer);
        let [_, version, rank] = source.array()?;
        ensure!(version == 0, Unsupported, "b2nd version {version} is not supported");
        ensure!((1..=MAX_RANK).contains(&rank), Corrupt, "a b2nd array cannot have {rank} dimensions");
        let shape = read_shape(&mut source, rank, |source| long_size(Source(&source.take(9)?[1..])))?;
        let chunk_shape = read_shape(&mut source, rank, typed_size)?;
        let block_shape = read_shape(&mut source, rank, typed_size)?;
        ensure!(
            shape == chunk_shape,
            Unsupported,
            "a b2nd array that is not one whole chunk is not supported"
        );

        // The frame's `type_size` is 1 for elements of over 255 bytes, so their size is worked out.
        let mut element_size = padded_size;
        for (&length, &block_length) in shape.iter().zip(&block_shape) {
            ensure!((1..=length).contains(&block_length), Corrupt, "a block does not fit the b2nd array");
            let padded_length = length.checked_next_multiple_of(block_length).unwrap_or(0);
            let fits = element_size > 0 && element_size.is_multiple_of(padded_length);
            ensure!(fits, Corrupt, "the b2nd array and its chunk differ in size");
            element_size /= padded_length;
        }
        let mut axes = Vec::new();
        let (mut stride, mut block_stride) = (element_size, element_size);
        for (length, block_length) in shape.into_iter().zip(block_shape).rev() {
            axes.push(Axis { length, block_length, stride, block_stride });
            stride *= length;
            block_stride *= block_length;
        }
        axes.reverse();
        ensure!(
            padded_size / MAX_PADDING_FACTOR <= stride,
            Unsupported,
            "the blocks of the b2nd array are nearly all padding"
        );
        Ok(Self { axes })
    }

    pub(super) fn shape(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().map(|axis| axis.length)
    }

    /// The bytes of the array, without padding.
    pub(super) fn size(&self) -> usize {
        self.axes[0].length * self.axes[0].stride
    }

    fn element_size(&self) -> usize {
        self.axes[self.axes.len() - 1].stride
    }

    fn block_size(&self) -> usize {
        self.axes[0].block_length * self.axes[0].block_stride
    }

    /// Fills `output`, which has the array's size.
    pub(super) fn decode(&self, chunk: &Chunk, output: &mut [u8], pool: &Pool) -> Result<()> {
        let block_size = self.block_size();
        match &chunk.content {
            Content::Repeated(element) if self.element_size().is_multiple_of(element.len()) => {
                repeat(Some(element), output);
                Ok(())
            }
            Content::Stored(bytes) => self.assemble(output, pool, &|number, block, _| {
                block.copy_from_slice(&bytes[number * block_size..][..block_size]);
                Ok(())
            }),
            Content::Compressed(blocks) if blocks.block_size == block_size => {
                let reference = blocks.reference()?;
                self.assemble(output, pool, &|number, block, scratch| {
                    blocks.decode(number, &reference, block, scratch)
                })
            }
            _ => Err(error!(Corrupt, "the b2nd array and its chunk have different blocks or elements")),
        }
    }

    fn assemble(&self, output: &mut [u8], pool: &Pool, decode_block: &DecodeBlock) -> Result<()> {
        let block_size = self.block_size();
        // A slab is the blocks that have the same place along the first axis that is longer than one. It
        // lies in one stretch of the output, so a thread can have it alone.
        let leading = self.axes.iter().position(|axis| axis.length > 1).unwrap_or(0);
        let (first, inner) = (self.axes[leading], &self.axes[leading + 1..]);
        let blocks_per_slab: usize = inner.iter().map(Axis::blocks).product();
        let slab_size = first.block_length * first.stride;
        blocks::decode_all(pool, output, slab_size, &mut 0, next_number, |slab_number, slab, scratch| {
            let [planes, bytes, block] = scratch;
            if blocks_per_slab == 1 && slab.len() == block_size {
                return decode_block(slab_number, slab, [planes, bytes]);
            }
            let block = reuse(block, block_size as u64)?;
            for number in 0..blocks_per_slab {
                decode_block(slab_number * blocks_per_slab + number, block, [planes, bytes])?;
                for (from, to) in block.chunks(first.block_stride).zip(slab.chunks_mut(first.stride)) {
                    place(inner, number, blocks_per_slab, from, to);
                }
            }
            Ok(())
        })
    }
}

fn read_shape(
    source: &mut Source,
    rank: u8,
    read_length: fn(&mut Source) -> Result<usize>,
) -> Result<Vec<usize>> {
    let _list_type = source.byte()?;
    (0..rank).map(|_| read_length(source)).collect()
}

/// Copies a block to its place in an array with these axes. It has this `number` among `count` blocks.
fn place(axes: &[Axis], number: usize, count: usize, block: &[u8], array: &mut [u8]) {
    let Some((axis, inner)) = axes.split_first() else { return array.copy_from_slice(block) };
    let inner_count = count / axis.blocks();
    let array = &mut array[number / inner_count * axis.block_length * axis.stride..];
    if inner_count == 1 {
        // The block spans all further axes, so what is no padding lies together.
        let length = block.len().min(array.len());
        return array[..length].copy_from_slice(&block[..length]);
    }
    for (from, to) in block.chunks(axis.block_stride).zip(array.chunks_mut(axis.stride)) {
        place(inner, number % inner_count, inner_count, from, to);
    }
}
