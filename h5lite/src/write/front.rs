//! Sets room aside for the metadata of a new file ahead of its data, so that a copy which is cut short
//! loses only its tail.
//!
//! Metadata holds the addresses of the data, so it is written last, and its size is not known when the data
//! starts. So whenever the metadata that is expected outgrows the room, a further *zone* is set aside:
//!
//! ```text
//! | superblock | zone | data | zone | data ... | zone | data ............ | trailer |
//! ```
//!
//! The room keeps ahead of the need, so that the latest zones are hardly used. The earliest ones are kept for
//! what all else depends on.

use std::ops::Range;

/// A file with less data than this gets no zone, as that would be most of it.
const MIN_DATA_SIZE: u64 = 16 << 10;
const MIN_ZONE_SIZE: u64 = 6 << 10;
/// A zone with less room left is given up, so that it need not be passed over again and again.
const MIN_USEFUL_SIZE: u64 = 128;
/// What is set aside ahead of the need is at most this part of the data, since it may stay unused.
const DATA_PER_SPARE_BYTE: u64 = 32;

/// How much is lost with a piece of metadata.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    /// A group or the top of a chunk index, which leads to data all over the file.
    Wide,
    /// A small dataset's header or a leaf of a chunk index, whose data lies in one place.
    Narrow,
}

/// Bytes of metadata.
#[derive(Clone, Copy, Default)]
pub(super) struct Expected {
    pub(super) wide: u64,
    pub(super) narrow: u64,
}

impl Expected {
    pub(super) fn add(&mut self, reach: Reach, size: u64) {
        match reach {
            Reach::Wide => self.wide += size,
            Reach::Narrow => self.narrow += size,
        }
    }
}

struct Zone {
    /// What is left of it.
    free: Range<u64>,
    /// How much room there is, used or not, up to its end.
    room_up_to_end: u64,
}

#[derive(Default)]
pub(super) struct Front {
    zones: Vec<Zone>,
    room: u64,
    data_size: u64,
    /// For the headers, links and attributes of the drafts.
    pub(super) objects: Expected,
    /// For the chunks that have been stored.
    pub(super) indexes: Expected,
}

impl Front {
    /// It errs on the high side, as everything depends on the last of it.
    fn wide_room(&self) -> u64 {
        (self.objects.wide + self.indexes.wide) * 5 / 4 + 1024
    }

    pub(super) fn has_data(&self) -> bool {
        self.data_size > 0
    }

    /// The size of the zone that is to come before `length` more bytes of data, if one is.
    pub(super) fn zone_before(&mut self, length: u64) -> Option<u64> {
        self.data_size = self.data_size.saturating_add(length);
        let needed = self.wide_room() + self.objects.narrow + self.indexes.narrow;
        let spare = needed.max(MIN_ZONE_SIZE).min(self.data_size / DATA_PER_SPARE_BYTE);
        if self.data_size < MIN_DATA_SIZE || self.room >= needed + spare / 2 {
            return None;
        }
        Some((needed + spare - self.room).max(MIN_ZONE_SIZE).max(needed / 32))
    }

    pub(super) fn add_zone(&mut self, free: Range<u64>) {
        self.room += free.end - free.start;
        self.zones.push(Zone { free, room_up_to_end: self.room });
    }

    /// The index of the first zone beyond the room for wide metadata. One that straddles its end is split.
    fn first_narrow_zone(&mut self) -> usize {
        let wide_room = self.wide_room();
        let index = self.zones.partition_point(|zone| zone.room_up_to_end <= wide_room);
        let Some(zone) = self.zones.get_mut(index) else { return index };
        let boundary = zone.free.end.saturating_sub(zone.room_up_to_end - wide_room);
        if boundary <= zone.free.start {
            return index;
        }
        let wide = Zone { free: zone.free.start..boundary, room_up_to_end: wide_room };
        zone.free.start = boundary;
        self.zones.insert(index, wide);
        index + 1
    }

    /// The earliest place for `length` bytes. In a paged file, it lies within one page.
    pub(super) fn take(&mut self, length: u64, reach: Reach, page_size: Option<u64>) -> Option<u64> {
        if page_size.is_some_and(|page| length >= page) {
            return None;
        }
        let first = if reach == Reach::Wide { 0 } else { self.first_narrow_zone() };
        for index in first..self.zones.len() {
            let free = &mut self.zones[index].free;
            let mut start = free.start;
            if let Some(page) = page_size
                && start % page + length > page
            {
                start = start.next_multiple_of(page);
            }
            if start + length <= free.end {
                free.start = start + length;
                if free.end - free.start < MIN_USEFUL_SIZE {
                    self.zones.remove(index);
                }
                return Some(start);
            }
        }
        None
    }

    pub(super) fn into_unused(self) -> impl Iterator<Item = Range<u64>> {
        self.zones.into_iter().map(|zone| zone.free)
    }
}
