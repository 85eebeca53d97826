//! The checks of a database's bytes that the SQL engine lacks, or does not survive.

use crate::Result;
use crate::error::ensure;

const HEADER_BYTES: usize = 100;

/// The engine would take an empty file for a new database, and lost pages for empty ones.
pub(super) fn check_length(bytes: &[u8]) -> Result<()> {
    let size = page_size(bytes)? as u64 * number(&bytes[28..32]) as u64;
    let found = bytes.len() as u64;
    ensure!(size <= found, Truncated, "the database has {found} bytes of its {size}");
    Ok(())
}

/// The engine's own check follows each page's list of free blocks, even out of the page or in a circle.
pub(super) fn check_free_blocks(bytes: &[u8]) -> Result<()> {
    const TREE_PAGE_TYPES: [u8; 4] = [2, 5, 10, 13];
    let size = page_size(bytes)?;
    // With auto-vacuum, which the format does not use, some other pages start like tree pages.
    let has_other_pages = number(&bytes[52..56]) != 0;
    for (page, index) in bytes.chunks_exact(size).zip(1..).filter(|_| !has_other_pages) {
        let start = if index == 1 { HEADER_BYTES } else { 0 };
        if !TREE_PAGE_TYPES.contains(&page[start]) {
            continue;
        }
        let (mut last, mut next) = (start, number(&page[start + 1..start + 3]));
        while next != 0 {
            ensure!(
                last < next && next + 4 <= size,
                Corrupt,
                "the free blocks of page {index} are out of place"
            );
            (last, next) = (next, number(&page[next..next + 2]));
        }
    }
    Ok(())
}

fn page_size(bytes: &[u8]) -> Result<usize> {
    ensure!(
        bytes.len() >= HEADER_BYTES && bytes.starts_with(b"SQLite format 3\0"),
        Corrupt,
        "not an SQLite database"
    );
    let size = match number(&bytes[16..18]) {
        1 => 1 << 16,
        size => size,
    };
    ensure!(size.is_power_of_two() && size >= 512, Corrupt, "a page cannot have {size} bytes");
    Ok(size)
}

fn number(big_endian: &[u8]) -> usize {
    big_endian.iter().fold(0, |number, &byte| number << 8 | usize::from(byte))
}
