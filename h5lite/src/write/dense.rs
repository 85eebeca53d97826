//! Writes links or attributes to dense storage: a fractal heap and its indexes.
//!
//! The blocks of a heap name its header, so they cannot outlive it, and a changed heap is written
//! whole. Huge objects are named only by an index, which can be copied in part. So a large group
//! that gets edited has a *loose* heap, in which every link is a huge object.

use super::btree2::{OnEqual, Tree};
use super::space::Space;
use crate::error::{Result, error};
use crate::format::Sizes;
use crate::format::checksum::lookup3;
use crate::format::fractal_heap::{Header, MAX_MANAGED_SIZE};
use crate::format::message::dense_info::{DenseStorage, Members};
use crate::format::object_header::flag;
use crate::read::fractal_heap::FractalHeap;
use crate::read::source::Source;

/// Looking up one name reads one block, and a block must fit into a zone of `front`, so blocks stay small.
const BLOCK_SIZE: usize = 2 << 10;
const MAX_BLOCKS: usize = 1 << 15;
const MIN_BLOCK_SIZE: usize = 512;
/// The most bytes that the objects in the blocks of one heap may take.
const MAX_HEAP_SIZE: usize = 1 << 30;

/// Up to this many members stay in the header, as with libhdf5.
pub(super) const MAX_COMPACT: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum HeapKind {
    /// Messages lie in the heap's blocks, unless they are too large.
    Packed,
    /// Every message is a huge object.
    Loose,
}

/// A link or an attribute.
pub(super) struct NewMember<'a> {
    pub(super) name: &'a [u8],
    pub(super) order: u64,
    pub(super) message: Message,
}

pub(super) enum Message {
    New(Vec<u8>),
    /// A huge object that stays where it is, with its size.
    Stored(u64, usize),
    Shared([u8; 8]),
}

/// Whether these members belong in the header itself.
pub(super) fn are_compact(members: &[NewMember], sizes: Sizes) -> bool {
    let fits = |member: &NewMember| match &member.message {
        Message::New(bytes) => bytes.len() <= crate::format::object_header::NewMessage::MAX_SIZE,
        Message::Stored(..) => false,
        Message::Shared(_) => true,
    };
    // libhdf5 cannot read a fractal heap in a file with 2-byte lengths.
    (members.len() <= MAX_COMPACT || sizes.length == 2) && members.iter().all(fits)
}

pub(super) struct DenseWriter {
    members: Members,
    heap: Header,
    huge: Option<Tree>,
    names: Tree,
    orders: Option<Tree>,
}

impl DenseWriter {
    fn huge_key(heap: &Header) -> std::ops::Range<usize> {
        let Sizes { offset, length } = heap.sizes;
        if heap.has_direct_huge_ids() { 0..offset } else { offset + length..offset + length + length.min(8) }
    }

    /// Writes new storage with all `members`.
    pub(super) fn write_all(
        space: &mut Space,
        kind: Members,
        mut members: Vec<NewMember>,
        indexes_order: bool,
        heap_kind: HeapKind,
    ) -> Result<DenseStorage> {
        let sizes = space.sizes();
        let id_size = kind.heap_id_size();
        let is_managed = |member: &NewMember| match &member.message {
            Message::New(bytes) => heap_kind == HeapKind::Packed && bytes.len() <= MAX_MANAGED_SIZE,
            _ => false,
        };
        // The name index is sorted by hash, and then by name. Records with the same hash stay in the order
        // in which they are inserted, so that has to be the order of their names.
        members.sort_by(|a, b| a.name.cmp(b.name));
        let managed =
            members.iter().filter(|member| is_managed(member)).filter_map(|member| match &member.message {
                Message::New(bytes) => Some(bytes.as_slice()),
                _ => None,
            });
        let PackedHeap { mut heap, blocks, ids } = pack(id_size, managed.collect(), sizes)?;
        heap.address = space.reserve_metadata(heap.encode(None, 0, 0)?.len() as u64)?;
        let mut addresses = Vec::new();
        for (number, objects) in (0..).zip(&blocks) {
            addresses.push(space.append_metadata(&heap.encode_direct_block(number, objects)?)?);
        }
        // A single direct block is the root itself. Several need an indirect block above them.
        let root = match addresses.as_slice() {
            row @ [_, _, ..] => Some(space.append_metadata(&heap.encode_row(row)?)?),
            single => single.first().copied(),
        };

        let (by_name, by_order) = kind.encode_records(&vec![0; id_size], 0, 0, 0);
        let (name_kind, order_kind) = kind.index_kinds();
        let (name_key, order_key) = kind.record_keys();
        let names = Tree::new(name_kind, by_name.len(), name_key, sizes);
        let orders = indexes_order.then(|| Tree::new(order_kind, by_order.len(), order_key, sizes));
        let mut writer = Self { members: kind, heap, huge: None, names, orders };
        let objects = ids.len();
        let mut ids = ids.into_iter();
        for member in &members {
            let id = if is_managed(member) { ids.next() } else { None };
            writer.add_with_id(space, member, id)?;
        }
        writer.finish(space, root, blocks.len() as u64, objects)
    }

    /// Goes on with a loose heap. `None` if the heap is not one.
    pub(super) fn reopen(source: &Source, members: Members, storage: DenseStorage) -> Result<Option<Self>> {
        let heap = FractalHeap::open(source, storage.heap)?.header;
        let is_loose = heap.root.is_none() && heap.free_space.is_none() && heap.filters.is_empty();
        let is_ours = is_loose && heap.id_size == members.heap_id_size() && !heap.has_direct_huge_ids();
        let Some(huge) = heap.huge_index.filter(|_| is_ours) else { return Ok(None) };
        let (name_kind, order_kind) = members.index_kinds();
        let (name_key, order_key) = members.record_keys();
        Ok(Some(Self {
            members,
            huge: Some(Tree::open(source, huge, heap.huge_index_kind(), Self::huge_key(&heap))?),
            names: Tree::open(source, storage.name_index, name_kind, name_key)?,
            orders: storage
                .order_index
                .map(|address| Tree::open(source, address, order_kind, order_key))
                .transpose()?,
            heap,
        }))
    }

    /// Adds a member to a loose heap. No other may have a name with the same hash.
    pub(super) fn add(&mut self, space: &mut Space, member: &NewMember) -> Result<()> {
        self.add_with_id(space, member, None)
    }

    /// Gives the huge object with this key, which was `old_size` bytes long, another message.
    pub(super) fn replace(
        &mut self,
        space: &mut Space,
        key: u64,
        old_size: usize,
        message: &[u8],
    ) -> Result<()> {
        self.heap.huge.bytes = self.heap.huge.bytes.saturating_sub(old_size as u64);
        let address = space.append(message)?;
        self.index_huge(space, key, address, message.len())?;
        Ok(())
    }

    pub(super) fn finish_loose(mut self, space: &mut Space) -> Result<DenseStorage> {
        self.heap.address = space.reserve_metadata(self.heap.encode(None, 0, 0)?.len() as u64)?;
        self.finish(space, None, 0, 0)
    }

    fn add_with_id(
        &mut self,
        space: &mut Space,
        member: &NewMember,
        managed_id: Option<Vec<u8>>,
    ) -> Result<()> {
        let (id, flags) = match (managed_id, &member.message) {
            (Some(id), _) => (id, 0),
            (None, Message::Shared(id)) => (id.to_vec(), flag::SHARED),
            (None, &Message::Stored(address, size)) => (self.add_huge(space, address, size)?, 0),
            (None, Message::New(bytes)) => {
                let address = space.append(bytes)?;
                (self.add_huge(space, address, bytes.len())?, 0)
            }
        };
        let (by_name, by_order) = self.members.encode_records(&id, lookup3(member.name), member.order, flags);
        self.names.insert(&space.committed, by_name, OnEqual::InsertAfter)?;
        if let Some(orders) = &mut self.orders {
            orders.insert(&space.committed, by_order, OnEqual::InsertAfter)?;
        }
        Ok(())
    }

    fn add_huge(&mut self, space: &Space, address: u64, size: usize) -> Result<Vec<u8>> {
        self.heap.huge.count += 1;
        self.heap.huge.last_key += 1;
        self.index_huge(space, self.heap.huge.last_key, address, size)
    }

    /// Returns the object's identifier.
    fn index_huge(&mut self, space: &Space, key: u64, address: u64, size: usize) -> Result<Vec<u8>> {
        let (id, record) = self.heap.encode_huge(key, address, size)?;
        self.heap.huge.bytes += size as u64;
        let new = || {
            Tree::new(self.heap.huge_index_kind(), record.len(), Self::huge_key(&self.heap), space.sizes())
        };
        self.huge.get_or_insert_with(new).insert(&space.committed, record, OnEqual::Replace)?;
        Ok(id)
    }

    fn finish(
        mut self,
        space: &mut Space,
        root: Option<u64>,
        blocks: u64,
        objects: usize,
    ) -> Result<DenseStorage> {
        self.heap.huge_index = match self.huge {
            Some(tree) => Some(tree.write(space)?),
            None => None,
        };
        space.write_metadata(self.heap.address, &self.heap.encode(root, blocks, objects)?)?;
        let order_index = match self.orders {
            Some(tree) => Some(tree.write(space)?),
            None => None,
        };
        Ok(DenseStorage { heap: self.heap.address, name_index: self.names.write(space)?, order_index })
    }
}

struct PackedHeap {
    heap: Header,
    /// The contents of each direct block.
    blocks: Vec<Vec<u8>>,
    /// The heap identifier of each object.
    ids: Vec<Vec<u8>>,
}

/// Lays `objects` out in direct blocks of one size.
fn pack(id_size: usize, objects: Vec<&[u8]>, sizes: Sizes) -> Result<PackedHeap> {
    let prefix_size = Header::new(id_size, MIN_BLOCK_SIZE as u64, 1, sizes).direct_prefix_size();
    let total = prefix_size + objects.iter().map(|object| object.len()).sum::<usize>();
    // Four of the largest objects fit into a block, so that little is lost at its end.
    let largest = objects.iter().map(|object| object.len()).max().unwrap_or(0);
    let usual = BLOCK_SIZE.max(4 * largest);
    let block_size = total.min(usual).max(2 * total / MAX_BLOCKS).max(MIN_BLOCK_SIZE).next_power_of_two();
    let mut blocks = Vec::<Vec<u8>>::new();
    let mut places = Vec::new();
    for object in objects {
        if blocks.last().is_none_or(|block| prefix_size + block.len() + object.len() > block_size) {
            blocks.push(Vec::new());
        }
        let number = blocks.len() - 1;
        places.push((
            number as u64 * block_size as u64 + (prefix_size + blocks[number].len()) as u64,
            object.len(),
        ));
        blocks[number].extend(object);
    }
    if total > MAX_HEAP_SIZE {
        return Err(error!(Unsupported, "the links or attributes of one object take more than 1 GiB"));
    }
    let heap = Header::new(id_size, block_size as u64, blocks.len(), sizes);
    let ids = places
        .into_iter()
        .map(|(start, size)| heap.encode_managed_id(start, size))
        .collect::<Result<Vec<_>>>()?;
    Ok(PackedHeap { heap, blocks, ids })
}
