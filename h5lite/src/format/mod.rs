//! One file per on-disk structure: bytes in, values out. Nothing here does I/O.

pub(crate) mod btree1;
pub(crate) mod btree2;
mod builder;
pub(crate) mod cache_image;
pub(crate) mod checksum;
pub(crate) mod chunk_entry;
mod cursor;
pub(crate) mod extensible_array;
pub(crate) mod fixed_array;
pub(crate) mod fractal_heap;
pub(crate) mod free_space;
pub(crate) mod global_heap;
pub(crate) mod local_heap;
pub(crate) mod message;
pub(crate) mod number;
pub(crate) mod object_header;
pub(crate) mod reference;
pub(crate) mod region;
pub(crate) mod sequence;
pub(crate) mod shared_table;
pub(crate) mod superblock;
pub(crate) mod symbol_table;
pub(crate) mod trailer;
pub(crate) mod virtual_map;

pub(crate) use builder::Builder;
pub(crate) use cursor::{Block, Cursor};

/// The most dimensions that a dataspace may have.
pub(crate) const MAX_RANK: usize = 32;

/// The widths in bytes of a file's addresses and lengths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sizes {
    pub(crate) offset: usize,
    pub(crate) length: usize,
}

impl Sizes {
    /// Those of every new file.
    pub(crate) const USUAL: Self = Self { offset: 8, length: 8 };
}

/// The fewest bytes that hold `value`, as libhdf5 sizes its variable-width fields.
pub(crate) fn width_of(value: u64) -> usize {
    value.checked_ilog2().unwrap_or(0) as usize / 8 + 1
}

/// The value of a field of `width` bytes with every bit set: "undefined" or "unlimited".
pub(crate) fn all_ones(width: usize) -> u64 {
    if width >= 8 { u64::MAX } else { (1 << (8 * width)) - 1 }
}

/// The number of elements in `shape`, unless that overflows.
pub(crate) fn volume(shape: &[u64]) -> Option<u64> {
    if shape.contains(&0) {
        return Some(0);
    }
    shape.iter().try_fold(1u64, |product, &length| product.checked_mul(length))
}

/// The bytes before the first NUL, or all of them.
#[inline]
pub(crate) fn until_nul(bytes: &[u8]) -> &[u8] {
    std::ffi::CStr::from_bytes_until_nul(bytes).map_or(bytes, std::ffi::CStr::to_bytes)
}
