//! A bounded region as a tree, in which each element has an *ordinal*: its place in row-major order.
//!
//! A virtual dataset matches the elements of two regions by their ordinals.

use super::axis::Axis;
use crate::error::{Result, ensure, error};
use crate::format::region::{Corners, Region, Stripes};

/// `len` indices along one axis: blocks of `block`, one every `stride`. The last may be partial.
#[derive(Clone, Copy, Debug)]
pub(super) struct Comb {
    start: u64,
    stride: u64,
    block: u64,
    pub(super) len: u64,
}

impl Comb {
    fn range(start: u64, len: u64) -> Self {
        Self { start, stride: 1, block: 1, len }
    }

    /// The stripes, with `unlimited_len` indices if they have no end of their own.
    pub(super) fn new(stripes: Stripes, unlimited_len: u64) -> Self {
        let Stripes { start, stride, count, block } = stripes;
        let len = count.zip(block).map_or(unlimited_len, |(count, block)| count * block);
        match block {
            Some(block) if block < stride && block > 0 && len > block => Self { start, stride, block, len },
            _ => Self::range(start, len),
        }
    }

    pub(super) fn at(self, ordinal: u64) -> u64 {
        (ordinal / self.block)
            .saturating_mul(self.stride)
            .saturating_add(self.start)
            .saturating_add(ordinal % self.block)
    }

    /// One more than its last index.
    pub(super) fn end(self) -> u64 {
        self.len.checked_sub(1).map_or(0, |last| self.at(last).saturating_add(1))
    }

    /// How many of its indices are below `index`.
    pub(super) fn count_below(self, index: u64) -> u64 {
        let distance = index.saturating_sub(self.start);
        (distance / self.stride * self.block + (distance % self.stride).min(self.block)).min(self.len)
    }

    pub(super) fn first(self, len: u64) -> Self {
        Self { len: len.min(self.len), ..self }
    }

    /// The indices that have these ordinals.
    pub(super) fn indices(self, ordinals: &Axis) -> Axis {
        match i64::try_from(self.stride) {
            Ok(step) if self.block == 1 => {
                Axis::Step { start: self.start, step, len: self.len }.pick(ordinals)
            }
            _ => Axis::List(ordinals.indices().map(|ordinal| self.at(ordinal)).collect()),
        }
    }

    /// The positions at which an ascending axis meets this comb, and the ordinals there.
    pub(super) fn meet(self, axis: &Axis) -> (Axis, Axis) {
        let positions = axis.positions_in(self.start, self.end().saturating_sub(self.start));
        if self.stride == 1 {
            let positions = Axis::range(positions);
            // An ordinal is an index minus `start`. An axis that begins at `-start` does that subtraction.
            let from_start = self.start.wrapping_neg();
            let ordinals =
                Axis::Step { start: from_start, step: 1, len: u64::MAX }.pick(&axis.pick(&positions));
            return (positions, ordinals);
        }
        let met = positions.filter(|&position| (axis.at(position) - self.start) % self.stride < self.block);
        let positions = Axis::List(met.collect());
        let ordinals =
            Axis::List(positions.indices().map(|position| self.count_below(axis.at(position))).collect());
        (positions, ordinals)
    }
}

/// The spans along one axis, in order. A pattern without axes is one element.
#[derive(Clone, Debug)]
pub(super) struct Pattern {
    pub(super) spans: Vec<Span>,
    pub(super) len: u64,
}

/// Indices along one axis that have the same pattern along the later axes.
#[derive(Clone, Debug)]
pub(super) struct Span {
    pub(super) comb: Comb,
    /// The ordinal of its first element.
    pub(super) first: u64,
    pub(super) below: Pattern,
}

impl Pattern {
    /// The pattern of `region` in a dataset of `shape`. An unlimited axis gets `unlimited_len` indices.
    pub(super) fn new(region: &Region, shape: &[u64], unlimited_len: u64) -> Result<Self> {
        let check_rank = |rank: usize| {
            ensure!(
                rank == shape.len(),
                Corrupt,
                "a mapping has {rank} axes where its dataset has {}",
                shape.len()
            );
            Ok(())
        };
        match region {
            Region::All => {
                Self::product(&shape.iter().map(|&length| Comb::range(0, length)).collect::<Vec<_>>())
            }
            Region::Regular(axes) => {
                check_rank(axes.len())?;
                Self::product(
                    &axes.iter().map(|&stripes| Comb::new(stripes, unlimited_len)).collect::<Vec<_>>(),
                )
            }
            Region::Boxes(boxes) => {
                let mut boxes: Vec<_> = boxes.iter().collect();
                boxes.sort();
                let Some((first, _)) = boxes.first() else { return Self::from_spans(Vec::new()) };
                check_rank(first.len())?;
                Self::from_boxes(&boxes, 0)
            }
            Region::Points(_) => Err(error!(Unsupported, "a mapping selects single points")),
        }
    }

    fn element() -> Self {
        Self { spans: Vec::new(), len: 1 }
    }

    fn from_spans(parts: Vec<(Comb, Self)>) -> Result<Self> {
        let mut spans = Vec::new();
        let mut len = 0u64;
        for (comb, below) in parts {
            let end = comb.len.checked_mul(below.len).and_then(|count| count.checked_add(len));
            spans.push(Span { comb, first: len, below });
            len = end.ok_or_else(|| error!(Corrupt, "the number of elements of a mapping overflows"))?;
        }
        Ok(Self { spans, len })
    }

    fn product(combs: &[Comb]) -> Result<Self> {
        combs.iter().rev().try_fold(Self::element(), |below, &comb| Self::from_spans(vec![(comb, below)]))
    }

    /// libhdf5 cuts a region so that two boxes have either the same or no indices along an axis.
    fn from_boxes(boxes: &[&Corners], axis: usize) -> Result<Self> {
        let overlap = || error!(Unsupported, "the blocks of a mapping overlap along an axis");
        if axis == boxes[0].0.len() {
            return if boxes.len() == 1 { Ok(Self::element()) } else { Err(overlap()) };
        }
        let mut parts: Vec<(Comb, Self)> = Vec::new();
        for group in boxes.chunk_by(|a, b| (a.0[axis], a.1[axis]) == (b.0[axis], b.1[axis])) {
            let first = group[0].0[axis];
            let last = group[0].1[axis];
            if parts.last().is_some_and(|(previous, _)| previous.end() > first) {
                return Err(overlap());
            }
            parts.push((Comb::range(first, last - first + 1), Self::from_boxes(group, axis + 1)?));
        }
        Self::from_spans(parts)
    }

    /// The comb of each axis, if the axes are selected independently.
    pub(super) fn combs(&self) -> Option<Vec<Comb>> {
        let mut combs = Vec::new();
        let mut pattern = self;
        while let [span] = pattern.spans.as_slice() {
            combs.push(span.comb);
            pattern = &span.below;
        }
        pattern.spans.is_empty().then_some(combs)
    }

    /// Whether it is one box.
    pub(super) fn is_solid(&self) -> bool {
        self.combs().is_some_and(|combs| combs.iter().all(|comb| comb.stride == 1))
    }

    /// Appends the indices of the element with this ordinal, which must be below `len`.
    pub(super) fn indices_of(&self, ordinal: u64, indices: &mut Vec<u64>) {
        if let Some(span) = self.spans[..self.spans.partition_point(|span| span.first <= ordinal)].last() {
            let within = ordinal - span.first;
            indices.push(span.comb.at(within / span.below.len));
            span.below.indices_of(within % span.below.len, indices);
        }
    }

    /// Raises `shape` so that it holds every element.
    pub(super) fn enclose(&self, shape: &mut [u64]) {
        for span in &self.spans {
            shape[0] = shape[0].max(span.comb.end());
            span.below.enclose(&mut shape[1..]);
        }
    }

    /// Whether an element may be among those that the ascending `axes` select.
    pub(super) fn may_meet(&self, axes: &[Axis]) -> bool {
        let meets = |span: &Span| {
            let comb = span.comb;
            !axes[0].positions_in(comb.start, comb.end().saturating_sub(comb.start)).is_empty()
                && span.below.may_meet(&axes[1..])
        };
        self.len > 0 && (axes.is_empty() || self.spans.iter().any(meets))
    }
}
