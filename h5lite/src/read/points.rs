//! Reads single elements that lie anywhere in an array.
//!
//! The array is cut into *tiles*, which are its chunks if those have to be decoded. The points are sorted
//! by tile, and the smallest box round those of each tile is read like any slice. So each chunk is decoded
//! once, neighbours are fetched together, and every layout works alike.

use std::sync::Mutex;

use super::array::{Array, DataLayout};
use super::axis::{self, Axis};
use super::cached_read::{Caching, SMALL_READ_SIZE};
use crate::buffer;
use crate::error::Result;
use crate::limits::{Limit, check_size};
use crate::parallel::lock;

/// Where nothing is decoded, reading this many bytes costs little more than reading one element.
const PLAIN_TILE_SIZE: u64 = 16 << 10;
/// Each read of a virtual dataset goes through its mappings, so there are fewer and larger ones.
const VIRTUAL_TILE_SIZE: u64 = 1 << 20;
/// How many bytes of tiles make it worth waking another thread.
const TASK_SIZE: u64 = 1 << 20;

/// A point, by the number of its tile in row-major order and by its place in the list of points.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Member {
    pub(crate) tile: u64,
    pub(crate) position: usize,
}

/// Sorts points that lie within `shape` by tile. Those of one tile keep their order.
pub(crate) fn sort_by_tile<'a>(
    points: impl ExactSizeIterator<Item = &'a [u64]>,
    shape: &[u64],
    tile_shape: &[u64],
) -> Result<Vec<Member>> {
    let grid: Vec<u64> = shape.iter().zip(tile_shape).map(|(length, tile)| length.div_ceil(*tile)).collect();
    let mut members = buffer::with_capacity(points.len() as u64)?;
    for (position, point) in points.enumerate() {
        // There are no more tiles than elements, and the number of those fits.
        let mut tile = 0;
        for ((index, length), tiles) in point.iter().zip(tile_shape).zip(&grid) {
            tile = tile * tiles + index / length;
        }
        members.push(Member { tile, position });
    }
    members.sort_unstable();
    Ok(members)
}

/// Refuses a read of more points than the file can back, before any memory is set aside for it.
pub(crate) fn check_read(array: &Array, count: u64) -> Result<()> {
    let size = array.datatype.size as u64;
    let limit = array.source.limits().unwritten_bytes;
    if count.saturating_mul(size) <= limit {
        return Ok(());
    }
    let unwritten = count.saturating_sub(array.count_written(&Axis::whole(&array.dataspace.shape))?);
    check_size("its never-written elements", unwritten.saturating_mul(size), Limit::UnwrittenBytes, limit)
}

/// Fills `output` with the elements at `coordinates`, which has the indices of all points end to end.
pub(crate) fn read(array: &Array, coordinates: &[u64], output: &mut [u8]) -> Result<()> {
    let shape = &array.dataspace.shape;
    let tile_shape = tile_shape(array);
    let members = sort_by_tile(coordinates.chunks_exact(shape.len()), shape, &tile_shape)?;
    let tiles: Vec<&[Member]> = members.chunk_by(|a, b| a.tile == b.tile).collect();
    // Each tile is a read with guards of its own, so none of those sees how much they decode together.
    if let Some(chunks) = array.chunks()
        && (tiles.len() as u64).saturating_mul(chunks.size) > array.source.limits().chunk_bytes
    {
        chunks.check_expansion(&array.source)?;
    }
    let tile_size = tile_shape.iter().product::<u64>() * array.datatype.size as u64;
    // A loop may come back to the few chunks of a few points. Many chunks would only crowd the cache.
    let is_small = tiles.len() == 1 || (tiles.len() as u64).saturating_mul(tile_size) <= SMALL_READ_SIZE;
    let caching = if is_small { Caching::Allowed } else { Caching::Bypassed };
    let tasks = tiles.chunks(TASK_SIZE.div_ceil(tile_size) as usize).collect();
    let output = Mutex::new(output);
    let run = |task: &[&[Member]]| {
        let mut scratch = Vec::new();
        task.iter()
            .try_for_each(|members| read_tile(array, caching, coordinates, members, &output, &mut scratch))
    };
    array.source.pool().map(tasks, run).into_iter().collect()
}

fn tile_shape(array: &Array) -> Vec<u64> {
    if let Some(chunks) = array.chunks()
        && !chunks.filters.is_empty()
        && chunks.size <= array.source.limits().chunk_bytes
    {
        return chunks.layout.shape.clone();
    }
    let is_virtual = matches!(array.layout, DataLayout::Virtual(_));
    let size = if is_virtual { VIRTUAL_TILE_SIZE } else { PLAIN_TILE_SIZE };
    // The last axes are taken first, because their elements lie together.
    let mut room = size / array.datatype.size as u64;
    let mut shape = array.chunks().map_or(&array.dataspace.shape, |chunks| &chunks.layout.shape).clone();
    for length in shape.iter_mut().rev() {
        *length = room.min(*length).max(1);
        room /= *length;
    }
    shape
}

fn read_tile(
    array: &Array,
    caching: Caching,
    coordinates: &[u64],
    members: &[Member],
    output: &Mutex<&mut [u8]>,
    scratch: &mut Vec<u8>,
) -> Result<()> {
    let rank = array.dataspace.shape.len();
    let size = array.datatype.size;
    let point = |member: &Member| &coordinates[member.position * rank..][..rank];
    let mut bounds: Vec<_> = point(&members[0]).iter().map(|&index| index..index + 1).collect();
    for member in members {
        for (bound, &index) in bounds.iter_mut().zip(point(member)) {
            *bound = bound.start.min(index)..bound.end.max(index + 1);
        }
    }
    let axes: Vec<_> = bounds.iter().cloned().map(Axis::range).collect();
    let elements = buffer::reuse(scratch, axis::count(&axes) * size as u64)?;
    array.read_with(caching, &axes, elements)?;
    let mut output = lock(output);
    for member in members {
        let mut place = 0;
        for (bound, index) in bounds.iter().zip(point(member)) {
            place = place * (bound.end - bound.start) + (index - bound.start);
        }
        output[member.position * size..][..size].copy_from_slice(&elements[place as usize * size..][..size]);
    }
    Ok(())
}
