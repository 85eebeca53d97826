//! Old-style groups: a B-tree of symbol table nodes, with the names in a local heap.

use std::borrow::Cow;

use super::Visitor;
use super::btree::{Version1, everything};
use super::guards::CycleGuard;
use super::source::Source;
use crate::error::{Result, error};
use crate::format::local_heap::LocalHeap;
use crate::format::message::link::{LinkMessage, Target};
use crate::format::symbol_table::{self, Entry};
use crate::format::{Block, Cursor, btree1, until_nul};

/// The strings of a local heap.
pub(crate) struct Names<'a> {
    source: &'a Source,
    heap: LocalHeap,
    /// The whole heap, once most of it is going to be needed.
    loaded: Option<Block>,
}

impl<'a> Names<'a> {
    pub(crate) fn open(source: &'a Source, address: u64) -> Result<Self> {
        let heap = LocalHeap::decode(&source.block(address, LocalHeap::size(source.sizes()))?)?;
        Ok(Self { source, heap, loaded: None })
    }

    pub(crate) fn get(&self, start: u64) -> Result<Cow<'_, [u8]>> {
        if let Some(block) = &self.loaded {
            let mut c = block.cursor("local heap");
            return c.take_counted(start).and_then(|_| c.c_string()).map(Cow::Borrowed);
        }
        let address = self.heap.data_address.saturating_add(start);
        let rest = self.heap.data_size.saturating_sub(start);
        // The length of a name is not stored, so we read ever more until its NUL is among the bytes.
        let mut guess = 64;
        loop {
            let block = self.source.peek(address, rest.min(guess))?;
            if block.bytes.len() as u64 != guess || until_nul(&block.bytes).len() < block.bytes.len() {
                return Ok(Cow::Owned(block.cursor("local heap").c_string()?.to_vec()));
            }
            guess *= 16;
        }
    }
}

pub(crate) struct SymbolTable<'a> {
    source: &'a Source,
    tree: u64,
    names: Names<'a>,
}

impl<'a> SymbolTable<'a> {
    pub(crate) fn open(source: &'a Source, message: &mut Cursor) -> Result<Self> {
        Ok(Self {
            source,
            tree: message.defined_address()?,
            names: Names::open(source, message.defined_address()?)?,
        })
    }

    fn tree(&self) -> Version1<'a> {
        Version1::new(self.source, btree1::Kind::group(self.source.sizes()))
    }

    fn leaf(&self, address: u64) -> Result<Block> {
        let prefix = self.source.block(address, symbol_table::prefix_size())?;
        self.source.block(address, symbol_table::node_size(&prefix)?)
    }

    fn link(&self, entry: &Entry, leaf: &Block) -> Result<LinkMessage> {
        let name = self.names.get(entry.name)?.into_owned();
        let target = match (entry.soft_target, entry.header) {
            (Some(target), _) => Target::Soft(self.names.get(target)?.into_owned()),
            (None, Some(address)) if !name.is_empty() => Target::Hard(address),
            _ => return Err(error!(Corrupt, "damaged symbol table node: a link is empty").at(leaf.origin)),
        };
        Ok(LinkMessage { name, target, order: None, is_utf8: false })
    }

    pub(crate) fn for_each(mut self, visitor: Visitor<LinkMessage>) -> Result<()> {
        // In a file that was cut short, the first names may still be there.
        self.names.loaded = self.source.block(self.names.heap.data_address, self.names.heap.data_size).ok();
        let mut cycle_guard = CycleGuard::new(self.source);
        let mut search = everything(|found| {
            let leaf = match found.and_then(|(_, address)| self.leaf(address)) {
                Ok(leaf) => leaf,
                Err(error) => return visitor(Err(error)),
            };
            cycle_guard.count_block(&leaf)?;
            for entry in &symbol_table::decode_node(&leaf)? {
                visitor(self.link(entry, &leaf))?;
            }
            Ok(())
        });
        self.tree().search(self.tree, &mut search)
    }

    pub(crate) fn find(&self, name: &[u8]) -> Result<Option<LinkMessage>> {
        let tree = self.tree();
        let mut node = tree.node(self.tree, None)?;
        // The key to the right of a child is the last name below it.
        let leaf = loop {
            let index = self.first_not_before(name, node.children, |index| node.key(index + 1)?.length())?;
            match node.level.checked_sub(1) {
                _ if index == node.children => return Ok(None),
                Some(level) => node = tree.node(node.child(index)?, Some(level))?,
                None => break self.leaf(node.child(index)?)?,
            }
        };
        let entries = symbol_table::decode_node(&leaf)?;
        let index = self.first_not_before(name, entries.len(), |index| Ok(entries[index].name))?;
        let Some(entry) = entries.get(index) else { return Ok(None) };
        let link = self.link(entry, &leaf)?;
        Ok((link.name == name).then_some(link))
    }

    /// A binary search through `count` sorted names.
    fn first_not_before(
        &self,
        name: &[u8],
        count: usize,
        start_of: impl Fn(usize) -> Result<u64>,
    ) -> Result<usize> {
        let mut low = 0;
        let mut high = count;
        while low < high {
            let middle = low.midpoint(high);
            if *self.names.get(start_of(middle)?)? < *name { low = middle + 1 } else { high = middle }
        }
        Ok(low)
    }
}
