//! Undoes an unfinished transaction in a copy of its database, from the rollback journal.
//!
//! The layout is in section 3 of <https://www.sqlite.org/fileformat2.html>. A journal has one or more
//! segments, each a header that fills a sector and then records of the pages as they were.

use super::wal::word;

const MAGIC: [u8; 8] = [0xd9, 0xd5, 0x05, 0xf9, 0x20, 0xa1, 0x63, 0xd7];
const HEADER_BYTES: usize = 28;
/// A record has the number of its page before the content, and a checksum after it.
const WORD_BYTES: usize = 4;
/// The checksum adds up only every so many bytes of a page, counted from its end.
const CHECKSUM_STEP: usize = 200;

struct Header {
    /// How many records follow. The largest number stands for all up to the end of the file.
    records: usize,
    /// The value that each checksum starts from.
    nonce: u32,
    /// The size of the database before the transaction.
    original_pages: usize,
    sector_size: usize,
    page_size: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let bytes = bytes.get(..HEADER_BYTES).filter(|bytes| bytes.starts_with(&MAGIC))?;
        let header = Self {
            records: word(bytes, 8) as usize,
            nonce: word(bytes, 12),
            original_pages: word(bytes, 16) as usize,
            sector_size: word(bytes, 20) as usize,
            page_size: word(bytes, 24) as usize,
        };
        let is_size = |size: usize, least: usize| size.is_power_of_two() && (least..=65536).contains(&size);
        (is_size(header.sector_size, 32) && is_size(header.page_size, 512)).then_some(header)
    }
}

/// Puts back the pages in `journal`, and returns whether it held a transaction at all.
///
/// SQLite writes a header's first bytes only just before it changes the database, and clears them to commit.
pub(super) fn undo(journal: &[u8], database: &mut Vec<u8>) -> bool {
    let Some(Header { original_pages, sector_size, page_size, .. }) = Header::parse(journal) else {
        return false;
    };
    // No sound journal counts more pages than the two files hold.
    if database.is_empty() || original_pages > (database.len() + journal.len()) / page_size {
        return false;
    }
    database.resize(original_pages * page_size, 0);

    let record_size = page_size + 2 * WORD_BYTES;
    let mut position = 0;
    while let Some(segment) = journal.get(position..).and_then(Header::parse) {
        position += sector_size;
        for _ in 0..segment.records {
            let Some(record) = journal.get(position..position + record_size) else { return true };
            let number = word(record, 0) as usize;
            let content = &record[WORD_BYTES..][..page_size];
            // A torn record was never synced, so the database still has that page and all later ones.
            if number == 0 || checksum(segment.nonce, content) != word(record, WORD_BYTES + page_size) {
                return true;
            }
            if let Some(page) = database.chunks_exact_mut(page_size).nth(number - 1) {
                page.copy_from_slice(content);
            }
            position += record_size;
        }
        position = position.next_multiple_of(sector_size);
    }
    true
}

fn checksum(nonce: u32, page: &[u8]) -> u32 {
    let mut sum = nonce;
    for &byte in page.iter().rev().skip(CHECKSUM_STEP - 1).step_by(CHECKSUM_STEP) {
        sum = sum.wrapping_add(byte.into());
    }
    sum
}
