//! Finds objects in a fractal heap, reading each block at most once.

use std::collections::BTreeMap;

use super::Visitor;
use super::btree::Version2;
use super::guards::CycleGuard;
use super::source::Source;
use crate::buffer;
use crate::error::Result;
use crate::filter::pipeline::{Stages, expect_size};
use crate::format::chunk_entry::ChunkEntry;
use crate::format::fractal_heap::{self, BlockPointer, Header, HugeObject, ObjectId};
use crate::format::{Block, Cursor};
use crate::parallel::Pool;

pub(crate) struct FractalHeap<'a> {
    source: &'a Source,
    pub(crate) header: Header,
    /// By address.
    indirect_blocks: BTreeMap<u64, Vec<BlockPointer>>,
    /// By where they start in the heap.
    direct_blocks: BTreeMap<u64, Block>,
}

impl<'a> FractalHeap<'a> {
    pub(crate) fn open(source: &'a Source, address: u64) -> Result<Self> {
        let size = Header::size(&source.block(address, fractal_heap::prefix_size())?)?;
        let header = Header::decode(&source.block(address, size)?, address)?;
        Ok(Self { source, header, indirect_blocks: BTreeMap::new(), direct_blocks: BTreeMap::new() })
    }

    pub(crate) fn object(&mut self, id: Cursor) -> Result<Block> {
        let missing = || id.corrupt("it names no object of its heap");
        let huge = match self.header.decode_id(id.clone())? {
            ObjectId::Tiny(bytes) => return Ok(bytes.to_block()),
            ObjectId::Managed { start, size } => return self.managed(start, size)?.ok_or_else(missing),
            ObjectId::Huge(huge) => huge,
            ObjectId::IndexedHuge(key) => self.find_huge(key)?.ok_or_else(missing)?,
        };
        self.read_filtered(huge.stored, huge.size)
    }

    fn managed(&mut self, start: u64, size: usize) -> Result<Option<Block>> {
        if self.loaded(start).is_none() {
            let Some(pointer) = self.find_direct_block(start)? else { return Ok(None) };
            self.direct_blocks.insert(pointer.start, self.read_direct_block(&pointer)?);
        }
        let Some(mut c) = self.loaded(start) else { return Ok(None) };
        Ok(Some(c.part(size, "")?.to_block()))
    }

    /// A cursor at `start`, if its block has been read.
    fn loaded(&self, start: u64) -> Option<Cursor<'_>> {
        let (block_start, block) = self.direct_blocks.range(..=start).next_back()?;
        let mut c = block.cursor("fractal heap block");
        (c.take_counted(start - block_start).is_ok() && !c.rest().is_empty()).then_some(c)
    }

    fn find_direct_block(&mut self, start: u64) -> Result<Option<BlockPointer>> {
        let mut next = self.header.root;
        // Each level has fewer rows than the one above, so this ends.
        while let Some(pointer) = next.filter(|pointer| pointer.rows > 0) {
            if !self.indirect_blocks.contains_key(&pointer.stored.address) {
                let (_, children) = self.read_indirect_block(&pointer)?;
                self.indirect_blocks.insert(pointer.stored.address, children);
            }
            let children = &self.indirect_blocks[&pointer.stored.address];
            let before = &children[..children.partition_point(|child| child.start <= start)];
            next = before.last().copied().filter(|child| child.rows < pointer.rows);
        }
        Ok(next.filter(|pointer| start - pointer.start < pointer.span))
    }

    fn read_indirect_block(&self, pointer: &BlockPointer) -> Result<(Block, Vec<BlockPointer>)> {
        let block =
            self.source.block(pointer.stored.address, self.header.indirect_block_size(pointer.rows))?;
        let children = self.header.decode_indirect_block(&block, pointer)?;
        Ok((block, children))
    }

    fn read_direct_block(&self, pointer: &BlockPointer) -> Result<Block> {
        let mut block = self.read_filtered(pointer.stored, pointer.span)?;
        self.header.check_direct_block(&mut block, pointer)?;
        Ok(block)
    }

    fn read_filtered(&self, stored: ChunkEntry, size: u64) -> Result<Block> {
        let block = self.source.block(stored.address, stored.size)?;
        if self.header.filters.is_empty() {
            return Ok(block);
        }
        self.source.check_metadata_size(size)?;
        let mut bytes = buffer::zeroed(size)?;
        let stages = &mut Stages::default();
        let registry = &self.source.shared.filters;
        let outcome = registry.decode(
            &self.header.filters,
            stored.skipped_filters,
            &block.bytes,
            &mut bytes,
            stages,
            &Pool::of(1),
        );
        let outcome = outcome.and_then(|length| expect_size(length as u64, size));
        outcome.map_err(|error| error.context("fractal heap block").at(block.origin))?;
        Ok(Block { bytes, ..block })
    }

    pub(crate) fn huge_index(&self) -> Result<Option<Version2<'a>>> {
        let kind = self.header.huge_index_kind();
        self.header.huge_index.map(|address| Version2::open(self.source, address, kind)).transpose()
    }

    fn find_huge(&self, key: u64) -> Result<Option<HugeObject>> {
        let Some(index) = self.huge_index()? else { return Ok(None) };
        let mut found = None;
        let key_of = |record: &mut Cursor| self.header.decode_huge(record).and_then(|_| record.length());
        index.find(key, key_of, |mut record| {
            found = Some(self.header.decode_huge(&mut record)?);
            Ok(())
        })?;
        Ok(found)
    }

    /// Reads and checks every block, whether or not an object lies in it.
    pub(crate) fn check_blocks(&self, visitor: Visitor<()>) -> Result<()> {
        let mut pending = Vec::from_iter(self.header.root);
        let mut cycle_guard = CycleGuard::new(self.source);
        while let Some(pointer) = pending.pop() {
            if pointer.rows == 0 {
                visitor(self.read_direct_block(&pointer).map(drop))?;
                continue;
            }
            match self.read_indirect_block(&pointer) {
                Ok((block, children)) => {
                    cycle_guard.count_block(&block)?;
                    pending.extend(children);
                }
                Err(error) => visitor(Err(error))?,
            }
        }
        Ok(())
    }
}
