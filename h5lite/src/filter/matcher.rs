//! The greedy search for repeats that the LZF encoder and the fast deflate encoder share.

use std::iter;
use std::ops::Range;

/// The shortest match that is looked for.
pub(super) const MIN_SEARCH_LENGTH: usize = 4;
/// The shortest match that deflate and LZF can hold.
const MIN_PIECE_LENGTH: usize = 3;

const HASH_BITS: u32 = 14;
/// 2^64 over the golden ratio, which spreads similar words over the whole table.
const HASH_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
/// After every so many misses the search takes a longer stride, to get through noise quickly.
const MISSES_PER_STRIDE: usize = 16;
const LONG_STEP: usize = 256;

/// Bytes that also occur `distance` earlier.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub(super) start: usize,
    pub(super) length: usize,
    pub(super) distance: usize,
}

impl Match {
    pub(super) fn end(self) -> usize {
        self.start + self.length
    }

    /// Cuts the match into lengths of three to `max_length`.
    pub(super) fn pieces(self, max_length: usize) -> impl Iterator<Item = usize> {
        let mut left = self.length;
        iter::from_fn(move || {
            let piece = if left <= max_length { left } else { max_length.min(left - MIN_PIECE_LENGTH) };
            left -= piece;
            (piece > 0).then_some(piece)
        })
    }
}

pub(super) struct Matcher<'a> {
    input: &'a [u8],
    max_distance: usize,
    /// The low 16 bits of the last position with each hash. A stale entry is just a bad guess.
    seen: [u16; 1 << HASH_BITS],
}

impl<'a> Matcher<'a> {
    pub(super) fn new(input: &'a [u8], max_distance: usize) -> Self {
        Self { input, max_distance, seen: [0; 1 << HASH_BITS] }
    }

    /// Finds a match of at least `min_length` that starts in `from..to`. It may end after `to`.
    #[inline]
    pub(super) fn find(&mut self, from: usize, to: usize, min_length: usize) -> Option<Match> {
        let input = self.input;
        let word_at = |position: usize| Some(u64::from_le_bytes(*input[position..].first_chunk()?));
        if min_length <= 8 {
            let mask = u64::MAX >> (64 - 8 * min_length);
            return self.find_by(from..to, min_length, |position| Some(word_at(position)? & mask));
        }
        // Among few different bytes, the first eight of a match would too often be all that there is to it.
        let key_at = |position: usize| {
            let bytes = input.get(position..position + min_length)?;
            let [first, last] =
                [bytes.first_chunk()?, bytes.last_chunk()?].map(|word| u64::from_le_bytes(*word));
            Some(first.wrapping_mul(HASH_MULTIPLIER).rotate_left(32) ^ last)
        };
        self.find_by(from..to, min_length, key_at)
    }

    /// `key_at` gives the same number for all positions at which the same `min_length` bytes start.
    #[inline]
    fn find_by(
        &mut self,
        Range { start: from, end: to }: Range<usize>,
        min_length: usize,
        key_at: impl Fn(usize) -> Option<u64>,
    ) -> Option<Match> {
        let mut position = from.max(1);
        let mut misses = 0;
        while position < to {
            let key = key_at(position)?;
            let entry = &mut self.seen[(key.wrapping_mul(HASH_MULTIPLIER) >> (64 - HASH_BITS)) as usize];
            let guess = usize::from((position as u16).wrapping_sub(*entry));
            *entry = position as u16;
            // A run of one byte is cheapest, and longest, as a copy of the byte before.
            let distance = if key_at(position - 1)? == key { 1 } else { guess };
            if key_at(position - distance)? == key && (1..=self.max_distance).contains(&distance) {
                let found = self.extend(position, distance, from);
                if found.length >= min_length {
                    return Some(found);
                }
            }
            position += 1 + misses / MISSES_PER_STRIDE;
            misses += 1;
        }
        None
    }

    /// Grows a match both ways from `position`, but not back beyond `earliest`.
    #[inline(always)]
    fn extend(&self, position: usize, distance: usize, earliest: usize) -> Match {
        let input = self.input;
        let end = position + common_prefix(&input[position..], &input[position - distance..]);
        let mut start = position;
        while start > earliest.max(distance) && input[start - 1] == input[start - 1 - distance] {
            start -= 1;
        }
        Match { start, length: end - start, distance }
    }
}

#[inline]
fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let start = LONG_STEP.min(a.len());
    let length = common_words(&a[..start], b);
    if length < LONG_STEP { length } else { long_common_prefix(a, b) }
}

/// The high bytes of wide numbers give matches of many kilobytes, which are compared in long steps.
#[inline(never)]
fn long_common_prefix(a: &[u8], b: &[u8]) -> usize {
    let steps = iter::zip(a.as_chunks::<LONG_STEP>().0, b.as_chunks::<LONG_STEP>().0);
    let length = LONG_STEP * steps.take_while(|(a, b)| a == b).count();
    length + common_words(&a[length..], &b[length..])
}

#[inline]
fn common_words(a: &[u8], b: &[u8]) -> usize {
    let mut length = 0;
    for (&a, &b) in iter::zip(a.as_chunks().0, b.as_chunks().0) {
        let difference = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
        if difference != 0 {
            return length + difference.trailing_zeros() as usize / 8;
        }
        length += 8;
    }
    length + iter::zip(&a[length..], &b[length..]).take_while(|(a, b)| a == b).count()
}
