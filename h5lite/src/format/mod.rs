//! One file per on-disk structure: bytes in, values out. Nothing here does I/O.
//!
//! Section numbers such as III.A.2 are those of the HDF5 File Format Specification, version 4.0, and so
//! are the names of fields. A header with named fields is [declared] once, with binrw. What is read for
//! every element, key or attribute, what borrows from its bytes and what is recursive goes through a
//! [`Cursor`] and a [`Builder`] instead.

pub(crate) mod btree1;
pub(crate) mod btree2;
mod builder;
pub(crate) mod cache_image;
pub(crate) mod checksum;
pub(crate) mod chunk_entry;
mod cursor;
mod declared;
pub(crate) mod extensible_array;
mod fields;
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
#[cfg(test)]
mod round_trips;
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
    /// The widths that libhdf5 allows.
    const WIDTHS: [usize; 5] = [2, 4, 8, 16, 32];
}

/// The size of the checksum that ends most of the newer structures.
const CHECKSUM_SIZE: usize = 4;

/// The fewest bytes that hold `value`, as libhdf5 sizes its variable-width fields.
pub(crate) fn width_of(value: u64) -> usize {
    value.checked_ilog2().unwrap_or(0) as usize / 8 + 1
}

/// The value of a field of `width` bytes with every bit set: "undefined" or "unlimited".
pub(crate) fn all_ones(width: usize) -> u64 {
    if width >= 8 { u64::MAX } else { (1 << (8 * width)) - 1 }
}

/// `flag` if the condition holds, and else no bit.
fn flag_if(condition: bool, flag: u8) -> u8 {
    if condition { flag } else { 0 }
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
