//! The chunk indexes that find an entry by its number: fixed, extensible and implicit arrays.

use std::collections::BTreeMap;
use std::ops::Range;

use super::source::Source;
use crate::error::{Error, Result};
use crate::format::chunk_entry::ChunkEntry;
use crate::format::extensible_array::{self, IndexBlock, SecondaryBlock, SecondaryBlockShape};
use crate::format::{Block, fixed_array};

/// Consecutive entries that are read together, or are absent or lost together.
pub(super) struct Stretch {
    pub(super) numbers: Range<u64>,
    pub(super) entries: Result<Entries>,
}

pub(super) enum Entries {
    Absent,
    /// With the size of each.
    Stored(Block, usize),
    /// Unfiltered chunks end to end, from this address on.
    Implied(u64),
}

impl Stretch {
    #[inline]
    pub(super) fn entry(&self, number: u64, chunk_size: u64) -> Result<Option<ChunkEntry>> {
        let position = number - self.numbers.start;
        match self.entries.as_ref().map_err(Error::clone)? {
            Entries::Absent => Ok(None),
            Entries::Stored(block, entry_size) => {
                let mut c = block.cursor("chunk index");
                c.take_counted(position * *entry_size as u64)?;
                ChunkEntry::decode(&mut c, *entry_size, chunk_size)
            }
            Entries::Implied(first) => {
                let address = first.saturating_add(position.saturating_mul(chunk_size));
                Ok(Some(ChunkEntry { address, size: chunk_size, skipped_filters: 0 }))
            }
        }
    }
}

pub(super) trait ChunkArray {
    /// The number from which on there are no entries.
    fn len(&self) -> u64;

    /// The stretch that holds `number`, which is below `len`.
    fn stretch(&mut self, number: u64) -> Stretch;
}

pub(super) struct Implicit {
    pub(super) address: u64,
    pub(super) chunks: u64,
}

impl ChunkArray for Implicit {
    fn len(&self) -> u64 {
        self.chunks
    }

    fn stretch(&mut self, _: u64) -> Stretch {
        Stretch { numbers: 0..self.chunks, entries: Ok(Entries::Implied(self.address)) }
    }
}

fn read_page(source: &Source, address: u64, entries: u64, entry_size: usize) -> Result<Entries> {
    source.decode(address, fixed_array::page_size(entries, entry_size), |page| {
        Ok(Entries::Stored(fixed_array::decode_page(page)?.to_block(), entry_size))
    })
}

pub(super) struct Fixed<'a> {
    source: &'a Source,
    header: fixed_array::Header,
    /// The entries, or the bitmap of the pages; and the address at which the pages start.
    data: Option<(Block, u64)>,
}

impl<'a> Fixed<'a> {
    pub(super) fn open(source: &'a Source, address: u64) -> Result<Self> {
        let header =
            source.decode(address, fixed_array::Header::size(source.sizes()), fixed_array::Header::decode)?;
        let size = header.data_block_size(source.sizes());
        let read = |start: u64| {
            source.decode(start, size, |block| {
                Ok((fixed_array::decode_data_block(block, address)?.to_block(), start + size))
            })
        };
        Ok(Self { source, data: header.data_block.map(read).transpose()?, header })
    }
}

impl ChunkArray for Fixed<'_> {
    fn len(&self) -> u64 {
        self.header.entries
    }

    fn stretch(&mut self, number: u64) -> Stretch {
        let fixed_array::Header { entry_size, entries, entries_per_page, .. } = self.header;
        let Some((data, first_page)) = &self.data else {
            return Stretch { numbers: 0..entries, entries: Ok(Entries::Absent) };
        };
        if !self.header.is_paged() {
            return Stretch { numbers: 0..entries, entries: Ok(Entries::Stored(data.clone(), entry_size)) };
        }
        let page = number / entries_per_page;
        let numbers = page * entries_per_page..entries.min((page + 1) * entries_per_page);
        let address = first_page.saturating_add(page * fixed_array::page_size(entries_per_page, entry_size));
        let entries = if fixed_array::page_exists(&data.bytes, page) {
            read_page(self.source, address, numbers.end - numbers.start, entry_size)
        } else {
            Ok(Entries::Absent)
        };
        Stretch { numbers, entries }
    }
}

pub(super) struct Extensible<'a> {
    source: &'a Source,
    header: extensible_array::Header,
    index: Option<IndexBlock>,
    /// Those that were read, by number. `None` for one under which nothing was written.
    secondary_blocks: BTreeMap<u32, Result<Option<SecondaryBlock>>>,
}

impl<'a> Extensible<'a> {
    pub(super) fn open(source: &'a Source, address: u64) -> Result<Self> {
        let size = extensible_array::Header::size(source.sizes());
        let header =
            source.decode(address, size, |block| extensible_array::Header::decode(block, address))?;
        let read = |address| {
            source.decode(address, header.index_block_size(), |block| header.decode_index_block(block))
        };
        let index = header.index_block.map(read).transpose()?;
        Ok(Self { source, header, index, secondary_blocks: BTreeMap::new() })
    }

    /// The addresses of a secondary block's data blocks. The first few secondary blocks do not exist in
    /// the file, as the index block holds their addresses itself.
    fn read_pointers(
        &self,
        index: &IndexBlock,
        secondary: SecondaryBlockShape,
    ) -> Result<Option<SecondaryBlock>> {
        let Some(later) = secondary.number.checked_sub(self.header.inline_secondary_blocks) else {
            let first = extensible_array::blocks_before(secondary.number) as usize;
            let data_blocks = index.data_blocks[first..][..secondary.blocks as usize].to_vec();
            return Ok(Some(SecondaryBlock { page_bitmap: Vec::new(), data_blocks }));
        };
        let size = self.header.secondary_block_size(secondary);
        let read = |address| {
            self.source.decode(address, size, |block| self.header.decode_secondary_block(block, secondary))
        };
        index.secondary_blocks[later as usize].map(read).transpose()
    }

    fn stretch_in_secondary_block(
        &self,
        secondary: SecondaryBlockShape,
        pointers: &SecondaryBlock,
        number: u64,
    ) -> Stretch {
        let extensible_array::Header { entry_size, entries_per_page, .. } = self.header;
        let block = (number - secondary.start) / secondary.entries_per_block;
        let start = secondary.start + block * secondary.entries_per_block;
        let numbers = start..start + secondary.entries_per_block;
        let Some(address) = pointers.data_blocks[block as usize] else {
            return Stretch { numbers, entries: Ok(Entries::Absent) };
        };
        let size = self.header.data_block_size(secondary);
        let contents =
            self.source.decode(address, size, |block| Ok(self.header.decode_data_block(block)?.to_block()));
        if secondary.pages_per_block == 0 || contents.is_err() {
            return Stretch {
                numbers,
                entries: contents.map(|entries| Entries::Stored(entries, entry_size)),
            };
        }
        let page = (number - start) / entries_per_page;
        let address =
            (address + size).saturating_add(page * fixed_array::page_size(entries_per_page, entry_size));
        let exists =
            fixed_array::page_exists(&pointers.page_bitmap, block * secondary.pages_per_block + page);
        let entries = if exists {
            read_page(self.source, address, entries_per_page, entry_size)
        } else {
            Ok(Entries::Absent)
        };
        Stretch { numbers: start + page * entries_per_page..start + (page + 1) * entries_per_page, entries }
    }
}

impl ChunkArray for Extensible<'_> {
    fn len(&self) -> u64 {
        self.header.entries
    }

    fn stretch(&mut self, number: u64) -> Stretch {
        let Some(index) = &self.index else {
            return Stretch { numbers: 0..self.len(), entries: Ok(Entries::Absent) };
        };
        if number < self.header.inline_entries {
            let entries = Ok(Entries::Stored(index.entries.clone(), self.header.entry_size));
            return Stretch { numbers: 0..self.header.inline_entries, entries };
        }
        let secondary = self.header.secondary_block_of(number);
        if !self.secondary_blocks.contains_key(&secondary.number) {
            self.secondary_blocks.insert(secondary.number, self.read_pointers(index, secondary));
        }
        let numbers = secondary.start..secondary.start + secondary.blocks * secondary.entries_per_block;
        match &self.secondary_blocks[&secondary.number] {
            Ok(Some(pointers)) => self.stretch_in_secondary_block(secondary, pointers, number),
            Ok(None) => Stretch { numbers, entries: Ok(Entries::Absent) },
            Err(error) => Stretch { numbers, entries: Err(error.clone()) },
        }
    }
}
