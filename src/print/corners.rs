//! Chooses the elements that stand for a large array: the first and last along each axis.

use h5lite::{Index, Selection};

const EDGE: u64 = 3;

pub struct Corners(pub Vec<Ends>);

/// How many positions are shown at each end of one axis.
#[derive(Clone, Copy)]
pub struct Ends {
    length: u64,
    head: u64,
    tail: u64,
}

impl Corners {
    /// Everything if that is within `budget` elements, and else corners that are.
    pub fn new(shape: &[u64], budget: u64) -> Self {
        let mut corners = Self(shape.iter().map(|&length| Ends { length, head: length, tail: 0 }).collect());
        if corners.count() > budget {
            for ends in &mut corners.0 {
                ends.narrow(EDGE, EDGE);
            }
        }
        // With many axes even the corners are too many, so the outer axes give up more.
        for tail in [1, 0] {
            for axis in 0..shape.len().saturating_sub(2) {
                if corners.count() > budget {
                    corners.0[axis].narrow(1, tail);
                }
            }
        }
        corners
    }

    fn count(&self) -> u64 {
        self.0.iter().map(Ends::shown).fold(1, u64::saturating_mul)
    }

    pub fn has_gaps(&self) -> bool {
        self.0.iter().any(Ends::has_gap)
    }

    /// Whether elements are left out between the one at `position` and the next that is shown.
    pub fn has_gap_after(&self, position: &[u64]) -> bool {
        let mut axes = self.0.iter().zip(position).rev();
        let stepping = axes.find(|&(ends, &at)| ends.has_gap_after(at) || at + 1 < ends.shown());
        stepping.is_some_and(|(ends, &at)| ends.has_gap_after(at))
    }

    pub fn selection(&self) -> Selection {
        let list = |ends: &Ends| (0..ends.shown()).map(|at| ends.index(at)).collect::<Vec<_>>();
        self.0.iter().map(|ends| if ends.has_gap() { list(ends).into() } else { Index::from(..) }).collect()
    }
}

impl Ends {
    fn narrow(&mut self, head: u64, tail: u64) {
        if head + tail < self.shown() {
            self.head = head;
            self.tail = tail;
        }
    }

    pub fn shown(&self) -> u64 {
        self.head + self.tail
    }

    fn has_gap(&self) -> bool {
        self.shown() < self.length
    }

    pub fn has_gap_after(&self, position: u64) -> bool {
        position + 1 == self.head && self.has_gap()
    }

    /// The index in the whole axis of a position among those shown.
    pub fn index(&self, position: u64) -> u64 {
        if position < self.head { position } else { self.length - (self.shown() - position) }
    }
}
