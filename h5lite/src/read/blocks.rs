//! Cuts a selection into blocks of bounded size that follow each other in row-major order.
//!
//! Blocks end at chunk boundaries where they can, so that each chunk is decoded once.

use std::ops::Range;

use super::array::Array;
use super::axis::{self, Axis};

const TARGET_SIZE: u64 = 4 << 20;
/// What a block may grow to in order to hold whole chunks, unless one chunk is larger still.
const MAX_SIZE: u64 = 48 << 20;

/// Yields the positions along each axis of the selection that make up one block.
pub(crate) struct BlockPlan {
    lengths: Vec<u64>,
    /// The axis that is cut. Those before it go one position at a time; those after it stay whole.
    cut: usize,
    /// That axis's selection and the length of a chunk along it, where blocks can be aligned.
    grid: Option<(Axis, u64)>,
    target_positions: u64,
    max_positions: u64,
    /// Where the next block starts along the axes up to `cut`.
    next: Option<Vec<u64>>,
}

impl BlockPlan {
    /// Plans blocks in which an element takes `element_size` bytes of memory.
    pub(crate) fn new(array: &Array, axes: &[Axis], element_size: u64) -> Self {
        let chunk_size =
            array.chunks().map_or(0, |chunks| chunks.size.min(array.source.limits().chunk_bytes));
        let max = MAX_SIZE.max(chunk_size);
        let target = (4 * array.source.pool().threads() as u64)
            .saturating_mul(chunk_size)
            .clamp(TARGET_SIZE, MAX_SIZE / 2);
        Self::within(array, axes, element_size, target..max)
    }

    /// Plans blocks of about `sizes.start` bytes, which grow up to `sizes.end` to hold whole chunks.
    pub(crate) fn within(array: &Array, axes: &[Axis], element_size: u64, sizes: Range<u64>) -> Self {
        let Range { start: target, end: max } = sizes;
        let chunk_length = |axis: usize| array.chunks().map_or(1, |chunks| chunks.layout.shape[axis]);
        let step_size = |axis: usize| {
            axis::count(axes.get(axis + 1..).unwrap_or(&[])).saturating_mul(element_size).max(1)
        };
        let fits = |&axis: &usize| step_size(axis) <= if chunk_length(axis) > 1 { max } else { target };
        let cut = (0..axes.len()).find(fits).unwrap_or(axes.len().saturating_sub(1));
        let grid =
            axes.get(cut).filter(|axis| axis.is_ascending()).map(|axis| (axis.clone(), chunk_length(cut)));
        let target = if grid.is_some() { target } else { max / 2 };
        Self {
            lengths: axes.iter().map(Axis::len).collect(),
            cut,
            grid,
            target_positions: (target / step_size(cut)).max(1),
            max_positions: (max / step_size(cut)).max(1),
            next: (axis::count(axes) > 0 && !array.dataspace.is_null)
                .then(|| vec![0; axes.len().min(cut + 1)]),
        }
    }

    fn end_of_block(&self, start: u64) -> u64 {
        let end = start.saturating_add(self.target_positions).min(self.lengths[self.cut]);
        let Some((axis, length)) = &self.grid else { return end };
        let last_chunk = axis.positions_in(axis.at(end - 1) / length * length, *length);
        match last_chunk {
            Range { end, .. } if end - start <= self.max_positions => end,
            Range { start: boundary, .. } if boundary > start => boundary,
            // A row of chunks is too large, so it is decoded in as few equal parts as will do.
            Range { end, .. } => start + (end - start).div_ceil((end - start).div_ceil(self.max_positions)),
        }
    }
}

impl Iterator for BlockPlan {
    type Item = Vec<Range<u64>>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut starts = self.next.take()?;
        let mut block: Vec<_> = self.lengths.iter().map(|&length| 0..length).collect();
        for (axis, &start) in starts.iter().enumerate() {
            block[axis] = start..if axis == self.cut { self.end_of_block(start) } else { start + 1 };
        }
        if let Some(axis) = (0..starts.len()).rev().find(|&axis| block[axis].end < self.lengths[axis]) {
            starts[axis] = block[axis].end;
            starts[axis + 1..].fill(0);
            self.next = Some(starts);
        }
        Some(block)
    }
}

/// The part of the selection `axes` that a block covers.
pub(crate) fn narrow(axes: &[Axis], block: &[Range<u64>]) -> Vec<Axis> {
    axes.iter().zip(block).map(|(axis, positions)| axis.pick(&Axis::range(positions.clone()))).collect()
}
