//! The indices that are selected along one axis.
//!
//! An *index* counts along the stored axis; a *position* counts along the selection.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

/// One value for each axis. A loop over rows or frames makes many such lists, so the usual ones do not allocate.
pub(crate) type PerAxis<T> = SmallVec<[T; 3]>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Axis {
    Step { start: u64, step: i64, len: u64 },
    List(Arc<[u64]>),
}

impl Axis {
    pub(crate) fn range(range: Range<u64>) -> Self {
        Self::Step { start: range.start, step: 1, len: range.end - range.start }
    }

    /// All of each axis of `shape`.
    pub(crate) fn whole(shape: &[u64]) -> Vec<Self> {
        shape.iter().map(|&length| Self::range(0..length)).collect()
    }

    #[inline]
    pub(crate) fn len(&self) -> u64 {
        match self {
            Self::Step { len, .. } => *len,
            Self::List(indices) => indices.len() as u64,
        }
    }

    #[inline]
    pub(crate) fn at(&self, position: u64) -> u64 {
        match self {
            Self::Step { start, step, .. } => start.wrapping_add(position.wrapping_mul(*step as u64)),
            Self::List(indices) => indices[position as usize],
        }
    }

    pub(crate) fn indices(&self) -> impl Iterator<Item = u64> {
        (0..self.len()).map(|position| self.at(position))
    }

    /// Whether each index is one more than the one before.
    #[inline]
    pub(crate) fn is_contiguous(&self) -> bool {
        matches!(self, Self::Step { step: 1, .. })
    }

    pub(crate) fn is_ascending(&self) -> bool {
        match self {
            Self::Step { step, .. } => *step > 0,
            Self::List(indices) => indices.is_sorted_by(|a, b| a < b),
        }
    }

    /// How many of the indices are below `index`. The axis must ascend.
    #[inline]
    pub(crate) fn count_below(&self, index: u64) -> u64 {
        match self {
            Self::Step { start, step: 1, len } => index.saturating_sub(*start).min(*len),
            Self::Step { start, step, len } => index.saturating_sub(*start).div_ceil(*step as u64).min(*len),
            Self::List(indices) => indices.partition_point(|&other| other < index) as u64,
        }
    }

    /// The positions whose indices lie in the `length` from `start` on. The axis must ascend.
    #[inline]
    pub(crate) fn positions_in(&self, start: u64, length: u64) -> Range<u64> {
        self.count_below(start)..self.count_below(start.saturating_add(length))
    }

    /// The indices at the positions that `positions` selects.
    #[inline(always)]
    pub(crate) fn pick(&self, positions: &Self) -> Self {
        match (self, positions) {
            (_, Self::Step { len: 0, .. }) => Self::range(0..0),
            (_, Self::Step { start, len: 1, .. }) => Self::Step { start: self.at(*start), step: 1, len: 1 },
            (Self::Step { step: outer, .. }, &Self::Step { start, step, len })
                if outer.checked_mul(step).is_some() =>
            {
                Self::Step { start: self.at(start), step: outer * step, len }
            }
            _ => Self::List(positions.indices().map(|position| self.at(position)).collect()),
        }
    }

    /// The same indices, ascending and each once, and the position there of each of ours.
    pub(crate) fn sorted(&self) -> (Self, Self) {
        match *self {
            _ if self.len() == 0 || self.is_ascending() => (self.clone(), Self::range(0..self.len())),
            Self::Step { len, .. } => {
                let backwards = Self::Step { start: len - 1, step: -1, len };
                (self.pick(&backwards), backwards)
            }
            Self::List(ref indices) => {
                let mut sorted = indices.to_vec();
                sorted.sort_unstable();
                sorted.dedup();
                let sorted = Self::List(sorted.into());
                let positions = Self::List(indices.iter().map(|&index| sorted.count_below(index)).collect());
                (sorted, positions)
            }
        }
    }
}

/// The number of elements that `axes` select together; `u64::MAX` if that overflows.
pub(crate) fn count(axes: &[Axis]) -> u64 {
    axes.iter().fold(1, |count, axis| count.saturating_mul(axis.len()))
}
