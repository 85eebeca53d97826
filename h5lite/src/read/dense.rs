//! Links or attributes in dense storage: messages in a fractal heap, indexed by the hash of their names.

use super::Visitor;
use super::btree::{Version2, everything};
use super::fractal_heap::FractalHeap;
use super::guards::RepeatGuard;
use super::node::{Node, shared_message};
use super::source::Source;
use crate::error::Result;
use crate::format::message::dense_info::{DenseInfo, DenseStorage, Members};
use crate::format::message::kind;
use crate::format::object_header::flag;
use crate::format::{Block, Cursor, checksum};

pub(crate) struct Member {
    pub(crate) message: Block,
    /// An attribute's place in creation order.
    pub(crate) order: u32,
    pub(crate) place: Place,
}

/// Where the message of a link or an attribute lies.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    Header,
    /// In the object's own heap, with this identifier.
    OwnHeap([u8; 8]),
    SharedHeap([u8; 8]),
}

impl Place {
    pub(crate) fn id(id: &Cursor) -> [u8; 8] {
        std::array::from_fn(|index| id.rest().get(index).copied().unwrap_or(0))
    }
}

pub(crate) struct Dense<'a> {
    source: &'a Source,
    members: Members,
    pub(crate) heap: FractalHeap<'a>,
    names: u64,
}

impl Node {
    pub(crate) fn dense_info(&self, members: Members) -> Result<DenseInfo> {
        Ok(self.header.decode(members.info_message(), |c| members.decode_info(c))?.unwrap_or_default())
    }

    /// `None` where the members are messages in the header itself.
    pub(crate) fn dense(&self, members: Members) -> Result<Option<Dense<'_>>> {
        let Some(storage) = self.dense_info(members)?.storage else { return Ok(None) };
        Ok(Some(Dense::open(&self.source, members, storage)?))
    }
}

impl<'a> Dense<'a> {
    fn open(source: &'a Source, members: Members, storage: DenseStorage) -> Result<Self> {
        Ok(Self {
            source,
            members,
            heap: FractalHeap::open(source, storage.heap)?,
            names: storage.name_index,
        })
    }

    fn index(&self) -> Result<Version2<'a>> {
        Version2::open(self.source, self.names, self.members.index_kinds().0)
    }

    fn member(&mut self, record: Cursor) -> Result<Member> {
        let record = self.members.decode_name_record(record)?;
        let id = Place::id(&record.heap_id);
        let (message, place) = match record.flags & flag::SHARED {
            0 => (self.heap.object(record.heap_id)?, Place::OwnHeap(id)),
            _ => (shared_message(self.source, kind::ATTRIBUTE, record.heap_id)?, Place::SharedHeap(id)),
        };
        Ok(Member { message, order: record.order, place })
    }

    pub(crate) fn for_each(&mut self, visitor: Visitor<Member>) -> Result<()> {
        let mut repeat_guard = RepeatGuard::new(self.source);
        self.index()?.search(&mut everything(|found| {
            let member = found.and_then(|(record, _)| self.member(record));
            repeat_guard.count_bytes(member.as_ref().map_or(0, |member| member.message.bytes.len()))?;
            visitor(member)
        }))
    }

    /// The members whose names have the same hash as `name`.
    pub(crate) fn candidates(&mut self, name: &[u8]) -> Result<Vec<Member>> {
        let members = self.members;
        let mut found = Vec::new();
        let hash = |record: &mut Cursor| Ok(members.decode_name_record(record.clone())?.hash.into());
        let mut repeat_guard = RepeatGuard::new(self.source);
        self.index()?.find(checksum::lookup3(name).into(), hash, |record| {
            let member = self.member(record)?;
            repeat_guard.count_bytes(member.message.bytes.len())?;
            found.push(member);
            Ok(())
        })?;
        Ok(found)
    }
}
