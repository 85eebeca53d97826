//! An object header in its file, with the messages that it shares with others.

use std::sync::Arc;

use super::fractal_heap::FractalHeap;
use super::guards::CycleGuard;
use super::source::Source;
use crate::datatype::Datatype;
use crate::error::{Result, ensure, error};
use crate::format::message::shared::Shared;
use crate::format::message::{datatype, kind};
use crate::format::object_header::{self, Message, ObjectHeader, Prefix, flag};
use crate::format::{Block, Cursor};

/// Most headers are shorter than this, so that one read has them whole.
const USUAL_HEADER_SIZE: u64 = 320;

/// What an object is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ObjectKind {
    /// Links to other objects.
    Group,
    /// An array of elements.
    Dataset,
    /// A committed datatype.
    Datatype,
}

impl ObjectKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Group => "group",
            Self::Dataset => "dataset",
            Self::Datatype => "datatype",
        }
    }

    pub(crate) fn expect(self, wanted: Self) -> Result<()> {
        ensure!(self == wanted, InvalidInput(WrongObjectKind), "this is a {self}, not a {wanted}");
        Ok(())
    }
}

impl std::fmt::Display for ObjectKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

#[derive(Clone)]
pub(crate) struct Node {
    pub(crate) source: Arc<Source>,
    pub(crate) address: u64,
    pub(crate) header: Arc<ObjectHeader>,
    pub(crate) kind: ObjectKind,
}

impl Node {
    pub(crate) fn read(source: &Arc<Source>, address: u64) -> Result<Self> {
        let header = read_header(source, address)?;
        let has = |kind| header.find(kind).is_some();
        let kind = if has(kind::SYMBOL_TABLE) || has(kind::LINK_INFO) {
            ObjectKind::Group
        } else if has(kind::DATASPACE) || has(kind::LAYOUT) {
            ObjectKind::Dataset
        } else if has(kind::DATATYPE) {
            ObjectKind::Datatype
        } else {
            let error = error!(Corrupt, "damaged object header: it describes no group, dataset or datatype");
            return Err(error.at(source.offset_of(address)));
        };
        Ok(Self { source: Arc::clone(source), address, header: Arc::new(header), kind })
    }

    pub(crate) fn root(source: &Arc<Source>) -> Result<Self> {
        Self::read(source, source.superblock.root)
    }

    /// Decodes a message, wherever it really lies.
    pub(crate) fn decode_message<T>(
        &self,
        message: &Message,
        decode: impl FnOnce(&mut Cursor) -> Result<T>,
    ) -> Result<T> {
        let is_shared = message.flags & flag::SHARED != 0;
        decode_shareable(&self.source, message.kind, self.header.data(message), is_shared, decode)
    }

    pub(crate) fn optional<T>(
        &self,
        kind: u16,
        decode: impl FnOnce(&mut Cursor) -> Result<T>,
    ) -> Result<Option<T>> {
        self.header.find(kind).map(|message| self.decode_message(message, decode)).transpose()
    }

    pub(crate) fn required<T>(&self, kind: u16, decode: impl FnOnce(&mut Cursor) -> Result<T>) -> Result<T> {
        self.optional(kind, decode)?.ok_or_else(|| {
            let error = error!(Corrupt, "damaged object header: it has no {}", kind::name(kind));
            error.at(self.source.offset_of(self.address))
        })
    }

    pub(crate) fn datatype(&self) -> Result<Datatype> {
        self.required(kind::DATATYPE, |c| datatype::decode(c, self.source.limits().type_nesting))
    }

    /// The address of the committed datatype that a dataset uses, if it does.
    pub(crate) fn committed_type(&self) -> Result<Option<u64>> {
        let Some(message) = self.header.find(kind::DATATYPE) else { return Ok(None) };
        committed_address(self.header.data(message), message.flags & flag::SHARED != 0)
    }
}

pub(crate) fn read_header(source: &Source, address: u64) -> Result<ObjectHeader> {
    source.retrying(|| read_header_once(source, address, &mut Vec::new()))
}

/// The address and the size of each block of a header.
pub(crate) fn header_blocks(source: &Source, address: u64) -> Result<Vec<(u64, u64)>> {
    let mut blocks = Vec::new();
    let header = read_header_once(source, address, &mut blocks)?;
    blocks.push((address, header.prefix.block_size));
    Ok(blocks)
}

fn read_header_once(
    source: &Source,
    address: u64,
    continuations: &mut Vec<(u64, u64)>,
) -> Result<ObjectHeader> {
    // The guess may reach past the header into a bad sector. That must not make the header unreadable.
    let mut first = source
        .peek(address, USUAL_HEADER_SIZE)
        .or_else(|_| source.peek(address, object_header::MAX_PREFIX_SIZE))?;
    let prefix = Prefix::decode(&first)?;
    match usize::try_from(prefix.block_size).ok().filter(|&size| size <= first.bytes.len()) {
        Some(size) => first.bytes.truncate(size),
        None => first = source.block(address, prefix.block_size)?,
    }
    let mut header = ObjectHeader::new(prefix, source.sizes());
    header.add_block(first, continuations)?;
    let mut cycle_guard = CycleGuard::new(source);
    let mut next = 0;
    while let Some(&(address, size)) = continuations.get(next) {
        source.check_metadata_size(header.size().saturating_add(size))?;
        let block = source.block(address, size)?;
        cycle_guard.count_block(&block)?;
        header.add_block(block, continuations)?;
        next += 1;
    }
    Ok(header)
}

/// The header that a datatype message points at, if it is no more than such a pointer.
pub(crate) fn committed_address(mut message: Cursor, is_shared: bool) -> Result<Option<u64>> {
    if !is_shared {
        return Ok(None);
    }
    match Shared::decode(&mut message)? {
        Shared::InHeader(address) => Ok(Some(address)),
        Shared::InHeap(_) => Ok(None),
    }
}

/// Decodes `data`, or the message that it points at if it is shared.
pub(crate) fn decode_shareable<T>(
    source: &Source,
    kind: u16,
    mut data: Cursor,
    is_shared: bool,
    decode: impl FnOnce(&mut Cursor) -> Result<T>,
) -> Result<T> {
    if !is_shared {
        return decode(&mut data);
    }
    let block = match Shared::decode(&mut data)? {
        Shared::InHeap(id) => shared_message(source, kind, id)?,
        Shared::InHeader(address) => {
            let header = read_header(source, address)?;
            let message = header.find(kind).filter(|message| message.flags & flag::SHARED == 0);
            header.data(message.ok_or_else(|| data.corrupt("what it is shared with is missing"))?).to_block()
        }
    };
    decode(&mut block.cursor(kind::name(kind)))
}

/// A message from the heaps of the shared message table.
pub(crate) fn shared_message(source: &Source, kind: u16, id: Cursor) -> Result<Block> {
    let kind = if kind == kind::OLD_FILL { kind::FILL } else { kind };
    let heap = source.shared_messages.iter().find(|index| index.holds(kind)).and_then(|index| index.heap);
    let heap = heap.ok_or_else(|| id.corrupt("the file has no heap for such shared messages"))?;
    FractalHeap::open(source, heap)?.object(id)
}
