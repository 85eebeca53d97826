//! The extents of a file that nothing uses, from which a commit takes before it makes the file grow.

use std::collections::BTreeSet;
use std::ops::Range;

pub(super) type Extent = Range<u64>;

/// In a paged file, an extent is either some whole pages or a part of one page.
pub(super) struct FreeSpace {
    /// The length and the start of each extent.
    by_length: BTreeSet<(u64, u64)>,
    total: u64,
    page_size: Option<u64>,
}

impl FreeSpace {
    pub(super) fn new(page_size: Option<u64>) -> Self {
        Self { by_length: BTreeSet::new(), total: 0, page_size }
    }

    /// All of `bounds` that none of the `used` extents touches. In a paged file, only whole pages count,
    /// as a large block must have its last page to itself.
    pub(super) fn between(mut used: Vec<Extent>, bounds: Extent, page_size: Option<u64>) -> Self {
        used.push(bounds.end..bounds.end);
        used.sort_unstable_by_key(|extent| extent.start);
        let page = page_size.unwrap_or(1);
        let mut free = Self::new(page_size);
        let mut next = bounds.start;
        for extent in used {
            let gap_end = extent.start.min(bounds.end);
            if next < gap_end {
                free.add(next.next_multiple_of(page)..gap_end / page * page);
            }
            next = next.max(extent.end);
        }
        free
    }

    pub(super) fn add(&mut self, extent: Extent) {
        if !extent.is_empty() && self.by_length.insert((extent.end - extent.start, extent.start)) {
            self.total += extent.end - extent.start;
        }
    }

    /// Takes `length` bytes from the shortest extent that has them, which spares the long ones.
    pub(super) fn take(&mut self, length: u64) -> Option<u64> {
        let page = self.page_size.unwrap_or(1);
        let needed = if length >= page { length.checked_next_multiple_of(page)? } else { length };
        let &(found, start) = self.by_length.range((needed, 0)..).next()?;
        self.by_length.remove(&(found, start));
        self.total -= found;
        let end = start + found;
        let next_page = (start + needed).next_multiple_of(page).min(end);
        self.add(start + needed..next_page);
        self.add(next_page..end);
        Some(start)
    }

    pub(super) fn total(&self) -> u64 {
        self.total
    }

    pub(super) fn longest_first(&self) -> impl Iterator<Item = Extent> {
        self.by_length.iter().rev().map(|&(length, start)| start..start + length)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::FreeSpace;

    proptest! {
        #[test]
        fn what_is_taken_is_free_and_keeps_to_the_pages(
            used in prop::collection::vec((0..9000u64, 0..700u64), 0..12),
            lengths in prop::collection::vec(1..1500u64, 1..40),
            page_size in prop::option::of(Just(512u64)),
        ) {
            let mut used: Vec<_> = used.into_iter().map(|(start, length)| start..start + length).collect();
            let mut free = FreeSpace::between(used.clone(), 100..8000, page_size);
            for length in lengths {
                let Some(start) = free.take(length) else { continue };
                let mut end = start + length;
                match page_size {
                    Some(page) if length >= page => {
                        prop_assert_eq!(start % page, 0);
                        end = end.next_multiple_of(page);
                    }
                    Some(page) => prop_assert_eq!(start / page, (end - 1) / page),
                    None => {}
                }
                prop_assert!(start >= 100 && end <= 8000);
                prop_assert!(used.iter().all(|other| other.is_empty() || other.end <= start || end <= other.start));
                used.push(start..end);
            }
            let left: u64 = free.longest_first().map(|extent| extent.end - extent.start).sum();
            prop_assert_eq!(free.total(), left);
        }
    }
}
