//! Checks each Parquet page before its counts lead to allocations, whose failure cannot be caught.

use std::io::Read;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Encoding, Type};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescPtr;

use super::thrift;

/// The pages of one column of one row group.
pub(super) struct Pages<R: ChunkReader> {
    pages: SerializedPageReader<SizeGuard<R>>,
    column: ColumnDescPtr,
    chunk_bytes: u64,
}

fn check_size(bytes: u64, limit: u64) -> Result<()> {
    if bytes <= limit {
        return Ok(());
    }
    super::faults::note_limit(h5lite::Limit::ChunkBytes);
    Err(ParquetError::General(format!(
        "a page would take {bytes} bytes, over the limit chunk_bytes = {limit}"
    )))
}

impl<R: ChunkReader> Pages<R> {
    pub fn new(input: &Arc<R>, column: &ColumnChunkMetaData, rows: i64, chunk_bytes: u64) -> Result<Self> {
        let input = Arc::new(SizeGuard { input: Arc::clone(input), chunk_bytes });
        let pages = SerializedPageReader::new(input, column, rows.try_into()?, None)?;
        Ok(Self { pages, column: column.column_descr_ptr(), chunk_bytes })
    }

    /// The length of the longest string in the dictionary, which every row may repeat.
    pub fn longest_entry(mut self) -> Result<u64> {
        let has_dictionary = self.peek_next_page()?.is_some_and(|page| page.is_dict);
        let page = if has_dictionary { self.get_next_page()? } else { None };
        let mut rest = page.as_ref().map_or(&[][..], |page| page.buffer());
        let mut longest = 0;
        while let Some((length, after)) = rest.split_first_chunk()
            && let Some((entry, after)) = after.split_at_checked(u32::from_le_bytes(*length) as usize)
        {
            longest = longest.max(entry.len() as u64);
            rest = after;
        }
        Ok(longest)
    }

    /// Whether the counts within a page agree with its header and its size.
    fn is_plausible(&self, page: &Page) -> bool {
        if page.is_dictionary_page() {
            let values_per_byte = if self.column.physical_type() == Type::BOOLEAN { 8 } else { 1 };
            return u64::from(page.num_values()) <= page.buffer().len() as u64 * values_per_byte;
        }
        match page.encoding() {
            Encoding::DELTA_LENGTH_BYTE_ARRAY | Encoding::DELTA_BYTE_ARRAY => {
                self.skim_lengths(page).is_some()
            }
            _ => true,
        }
    }

    /// Reads the headers of the delta-encoded lengths in a page, and gives `None` if one is impossible.
    fn skim_lengths(&self, page: &Page) -> Option<()> {
        let count = u64::from(page.num_values());
        let mut values = self.after_levels(page)?;
        // The lengths of the prefixes come before those of the rest.
        if page.encoding() == Encoding::DELTA_BYTE_ARRAY && !values.0.is_empty() {
            let header = DeltaHeader::read(&mut values, count)?;
            header.skip_blocks(&mut values)?;
        }
        if !values.0.is_empty() {
            DeltaHeader::read(&mut values, count)?;
        }
        Some(())
    }

    /// The bytes of a page that follow its repetition and definition levels.
    fn after_levels<'a>(&self, page: &'a Page) -> Option<thrift::Bytes<'a>> {
        let mut bytes = thrift::Bytes(page.buffer());
        match *page {
            Page::DictionaryPage { .. } => {}
            Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
                bytes.skip(u64::from(def_levels_byte_len) + u64::from(rep_levels_byte_len))?;
            }
            Page::DataPage { def_level_encoding, rep_level_encoding, .. } => {
                let levels = [
                    (self.column.max_rep_level(), rep_level_encoding),
                    (self.column.max_def_level(), def_level_encoding),
                ];
                for (_, encoding) in levels.into_iter().filter(|(max, _)| *max > 0) {
                    if encoding != Encoding::RLE {
                        return None;
                    }
                    let length = u32::from_le_bytes(*bytes.0.first_chunk()?);
                    bytes.skip(4 + u64::from(length))?;
                }
            }
        }
        Some(bytes)
    }
}

/// The start of a run of delta-encoded integers.
struct DeltaHeader {
    block_size: u64,
    miniblocks: u64,
    count: u64,
}

impl DeltaHeader {
    fn read(bytes: &mut thrift::Bytes, most: u64) -> Option<Self> {
        let header =
            Self { block_size: bytes.varint()?, miniblocks: bytes.varint()?, count: bytes.varint()? };
        let _first_value = bytes.varint()?;
        (header.count <= most).then_some(header)
    }

    fn skip_blocks(&self, bytes: &mut thrift::Bytes) -> Option<()> {
        let per_miniblock = self.block_size.checked_div(self.miniblocks)?;
        // The first value is in the header.
        let mut left = self.count.saturating_sub(1);
        while left > 0 {
            let _least_delta = bytes.varint()?;
            for &bits in bytes.0.split_off(..usize::try_from(self.miniblocks).ok()?)? {
                bytes.skip(if left > 0 { per_miniblock.checked_mul(bits.into())? / 8 } else { 0 })?;
                left = left.saturating_sub(per_miniblock);
            }
        }
        Some(())
    }
}

impl<R: ChunkReader> PageReader for Pages<R> {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(page) = self.pages.get_next_page()? else { return Ok(None) };
        check_size(8 * u64::from(page.num_values()), self.chunk_bytes)?;
        if !self.is_plausible(&page) {
            return Err(ParquetError::General(format!(
                "a page of {} has impossible counts",
                self.column.path()
            )));
        }
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.pages.at_record_boundary()
    }
}

impl<R: ChunkReader> Iterator for Pages<R> {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

/// Looks at each page's header as it is fetched, which is the last moment before the page is decompressed.
struct SizeGuard<R> {
    input: Arc<R>,
    chunk_bytes: u64,
}

impl<R: Length> Length for SizeGuard<R> {
    fn len(&self) -> u64 {
        self.input.len()
    }
}

impl<R: ChunkReader> ChunkReader for SizeGuard<R> {
    type T = std::io::Chain<std::io::Cursor<Vec<u8>>, R::T>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut rest = self.input.get_read(start)?;
        let mut header = Vec::new();
        rest.by_ref().take(24).read_to_end(&mut header)?;
        check_size(thrift::page_size(&header).unwrap_or(0).unsigned_abs(), self.chunk_bytes)?;
        Ok(std::io::Cursor::new(header).chain(rest))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        if start.saturating_add(length as u64) > self.len() {
            return Err(ParquetError::EOF(format!(
                "the page at byte {start} reaches past the end of the file"
            )));
        }
        self.input.get_bytes(start, length)
    }
}
