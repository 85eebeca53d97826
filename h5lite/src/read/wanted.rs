//! The cells of a grid of chunks that a selection touches.

use super::axis::Axis;

#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    /// They must ascend.
    pub(crate) axes: &'a [Axis],
    pub(crate) chunk_shape: &'a [u64],
}

impl<'a> Wanted<'a> {
    #[inline]
    fn touches(&self, axis: usize, index: u64) -> bool {
        let (selected, length) = (&self.axes[axis], self.chunk_shape[axis]);
        let start = index.saturating_mul(length);
        let position = selected.count_below(start);
        position < selected.len() && selected.at(position) - start < length
    }

    #[inline]
    pub(super) fn contains(&self, cell: &[u64]) -> bool {
        cell.iter().enumerate().all(|(axis, &index)| self.touches(axis, index))
    }

    /// The first index of a touched cell along `axis`, from `index` on.
    fn next_along(&self, axis: usize, index: u64) -> Option<u64> {
        let (selected, length) = (&self.axes[axis], self.chunk_shape[axis]);
        let position = selected.count_below(index.saturating_mul(length));
        (position < selected.len()).then(|| selected.at(position) / length)
    }

    /// Moves `cell` to the first wanted one at or after it, if there is one.
    pub(super) fn advance(&self, cell: &mut [u64]) -> bool {
        let Some(first_miss) = (0..cell.len()).find(|&axis| !self.touches(axis, cell[axis])) else {
            return true;
        };
        for axis in (0..=first_miss).rev() {
            if let Some(index) = self.next_along(axis, cell[axis].saturating_add(1)) {
                cell[axis] = index;
                return (axis + 1..cell.len())
                    .all(|later| self.next_along(later, 0).map(|i| cell[later] = i).is_some());
            }
        }
        false
    }

    /// All of them, in row-major order.
    pub(crate) fn cells(self) -> impl Iterator<Item = Vec<u64>> + 'a {
        let settle = move |mut cell: Vec<u64>| self.advance(&mut cell).then_some(cell);
        std::iter::successors(settle(vec![0; self.axes.len()]), move |cell| {
            let mut next = cell.clone();
            *next.last_mut()? += 1;
            settle(next)
        })
    }
}
