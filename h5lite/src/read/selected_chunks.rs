//! Finds the chunks that hold selected elements, without visiting those in between.

use smallvec::smallvec;

use super::axis::{Axis, PerAxis};

#[derive(Clone, Copy)]
pub(crate) struct SelectedChunks<'a> {
    /// They must ascend.
    pub(crate) axes: &'a [Axis],
    pub(crate) chunk_shape: &'a [u64],
}

impl<'a> SelectedChunks<'a> {
    #[inline]
    fn touches(&self, axis: usize, index: u64) -> bool {
        let selected = &self.axes[axis];
        let length = self.chunk_shape[axis];
        let start = index.saturating_mul(length);
        let position = selected.count_below(start);
        position < selected.len() && selected.at(position) - start < length
    }

    #[inline]
    pub(super) fn contains(&self, scaled_offset: &[u64]) -> bool {
        scaled_offset.iter().enumerate().all(|(axis, &index)| self.touches(axis, index))
    }

    /// How many chunks of the grid hold selected elements, whether they exist or not. No axis may be empty.
    pub(super) fn count(&self) -> u64 {
        let along = |(axis, &length): (&Axis, &u64)| match axis {
            Axis::Step { step, len, .. } if *step as u64 >= length => *len,
            Axis::Step { start, len, .. } => axis.at(len - 1) / length - start / length + 1,
            Axis::List(indices) => indices.chunk_by(|a, b| a / length == b / length).count() as u64,
        };
        self.axes.iter().zip(self.chunk_shape).map(along).fold(1, u64::saturating_mul)
    }

    /// Along one axis, the first chunk from `index` on that holds a selected index.
    fn next_along(&self, axis: usize, index: u64) -> Option<u64> {
        let selected = &self.axes[axis];
        let length = self.chunk_shape[axis];
        let position = selected.count_below(index.saturating_mul(length));
        (position < selected.len()).then(|| selected.at(position) / length)
    }

    /// Moves `scaled_offset` to the first selected chunk at or after it in row-major order. Returns whether
    /// there is one.
    pub(super) fn advance(&self, scaled_offset: &mut [u64]) -> bool {
        let Some(first_miss) =
            (0..scaled_offset.len()).find(|&axis| !self.touches(axis, scaled_offset[axis]))
        else {
            return true;
        };
        // This counts like an odometer: where an axis has run out, the one before it moves on, and all
        // later axes start again.
        for axis in (0..=first_miss).rev() {
            if let Some(index) = self.next_along(axis, scaled_offset[axis].saturating_add(1)) {
                scaled_offset[axis] = index;
                for (later, index) in scaled_offset.iter_mut().enumerate().skip(axis + 1) {
                    let Some(first) = self.next_along(later, 0) else { return false };
                    *index = first;
                }
                return true;
            }
        }
        false
    }

    /// The scaled offsets of all selected chunks, in row-major order.
    pub(crate) fn scaled_offsets(self) -> impl Iterator<Item = PerAxis<u64>> + 'a {
        let settle =
            move |mut scaled_offset: PerAxis<u64>| self.advance(&mut scaled_offset).then_some(scaled_offset);
        std::iter::successors(settle(smallvec![0; self.axes.len()]), move |scaled_offset| {
            let mut next = scaled_offset.clone();
            *next.last_mut()? += 1;
            settle(next)
        })
    }
}
