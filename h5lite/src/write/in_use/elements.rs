//! The extents of a dataset's elements, and of all that elements point at.

use super::{Structure, Walk};
use crate::buffer;
use crate::datatype::{Class, Datatype, ReferenceKind};
use crate::error::{Result, ensure};
use crate::format::btree1::{ChunkKey, Kind};
use crate::format::chunk_entry::ChunkEntry;
use crate::format::global_heap::{self, Collection, HeapId};
use crate::format::local_heap::LocalHeap;
use crate::format::message::external::ExternalFiles;
use crate::format::message::fill::Fill;
use crate::format::message::kind;
use crate::format::message::layout::{IndexKind, LayoutMessage};
use crate::format::reference::EncodedReference;
use crate::read::array::{Array, DataLayout};
use crate::read::btree::Version1;
use crate::read::chunk_index::Chunks;
use crate::read::heaps::{Heaps, is_leftover};
use crate::read::node::Node;

/// How much of a contiguous dataset is read at once.
const PIECE_SIZE: u64 = 1 << 20;

impl Walk<'_> {
    pub(super) fn dataset(&mut self, node: &Node) -> Result<()> {
        self.objects.extend(node.committed_type()?);
        let datatype = node.datatype()?;
        if datatype.has_pointers() {
            let fills =
                [node.optional(kind::FILL, Fill::decode)?, node.optional(kind::OLD_FILL, Fill::decode_old)?];
            for value in fills.into_iter().flatten().filter_map(|fill| fill.value) {
                self.elements(&datatype, &value)?;
            }
        }
        // These two come first, because opening them as an array would open other files.
        if let LayoutMessage::Virtual(mappings) = node.required(kind::LAYOUT, LayoutMessage::decode)? {
            return mappings.map_or(Ok(()), |id| self.collection(id));
        }
        if let Some(files) = node.header.decode(kind::EXTERNAL_FILES, ExternalFiles::decode)? {
            ensure!(!datatype.has_pointers(), Unsupported, "external files may point into this one");
            let header_size = LocalHeap::size(self.source.sizes());
            let heap = LocalHeap::decode(&self.source.block(files.heap, header_size)?)?;
            self.keep(files.heap, header_size);
            self.keep(heap.data_address, heap.data_size);
            return Ok(());
        }
        let array = Array::of_dataset(node, String::new())?;
        match &array.layout {
            DataLayout::Inline(bytes) => self.elements(&datatype, bytes),
            DataLayout::Contiguous(Some(address)) => self.contiguous(*address, array.size(), &datatype),
            DataLayout::Chunked(chunks) => self.chunk_tree(chunks, &datatype),
            DataLayout::Contiguous(None) | DataLayout::External(_) | DataLayout::Virtual(_) => Ok(()),
        }
    }

    fn contiguous(&mut self, address: u64, size: u64, datatype: &Datatype) -> Result<()> {
        self.keep(address, size);
        if size == 0 || !datatype.has_pointers() || !self.enters(Structure::Elements, address) {
            return Ok(());
        }
        let step = PIECE_SIZE.next_multiple_of(datatype.size as u64);
        let mut scratch = Vec::new();
        self.source.check_bounds(address, size)?;
        for start in (0..size).step_by(step as usize) {
            let piece = buffer::reuse(&mut scratch, step.min(size - start))?;
            self.source.read(address + start, piece)?;
            self.elements(datatype, piece)?;
        }
        Ok(())
    }

    fn chunk_tree(&mut self, chunks: &Chunks, datatype: &Datatype) -> Result<()> {
        let Some(root) = chunks.layout.address.filter(|&root| self.is_own(root)) else { return Ok(()) };
        ensure!(
            chunks.layout.index == IndexKind::BTree1,
            Unsupported,
            "another program has written this index"
        );
        let rank = chunks.layout.shape.len();
        let kind = Kind::chunks(rank, self.source.sizes());
        // libhdf5 fills a node in place, so the part that has no children yet is needed too.
        let node_size = kind.node_size(2 * usize::from(self.source.superblock.btree_k.chunk));
        let mut nodes = vec![(root, None)];
        while let Some((address, level)) = nodes.pop() {
            if !self.enters(Structure::TreeNode, address) {
                continue;
            }
            self.keep(address, node_size);
            let node = Version1::new(self.source, kind).node(address, level)?;
            for index in 0..node.children {
                let child = node.child(index)?;
                match node.level.checked_sub(1) {
                    Some(level) => nodes.push((child, Some(level))),
                    None => self.chunk(chunks, child, node.chunk_key(index, rank)?, datatype)?,
                }
            }
        }
        Ok(())
    }

    fn chunk(&mut self, chunks: &Chunks, address: u64, key: ChunkKey, datatype: &Datatype) -> Result<()> {
        self.keep(address, key.size);
        // The first chunk of a dataset that was contiguous has the address of the whole. So the same
        // address can stand for fewer elements here, and a chunk is not passed over as seen.
        if !datatype.has_pointers() || !self.is_own(address) {
            return Ok(());
        }
        let scaled_offset: Vec<_> =
            key.start.iter().zip(&chunks.layout.shape).map(|(start, length)| start / length).collect();
        let entry = ChunkEntry { address, size: key.size, skipped_filters: key.skipped_filters };
        // What lies beyond the shape counts too, as it shows once the dataset grows.
        chunks.with_decoded(self.source, &scaled_offset, &entry, |bytes| self.elements(datatype, bytes))
    }

    pub(super) fn elements(&mut self, datatype: &Datatype, bytes: &[u8]) -> Result<()> {
        self.follow(&mut Heaps::new(self.source), datatype, bytes)
    }

    fn follow(&mut self, heaps: &mut Heaps, datatype: &Datatype, bytes: &[u8]) -> Result<()> {
        if !datatype.has_pointers() {
            return Ok(());
        }
        for element in bytes.chunks_exact(datatype.size) {
            self.in_use.steps += 1;
            match &datatype.class {
                Class::VariableString(_) => {
                    self.variable_length(heaps, element)?;
                }
                Class::Sequence(item) => {
                    if self.variable_length(heaps, element)? && item.has_pointers() {
                        heaps.with_sequence(element, item, |items, heaps| self.follow(heaps, item, items))?;
                    }
                }
                Class::Array(item, _) => self.follow(heaps, item, element)?,
                Class::Reference(kind) => match self.reference(heaps, element, *kind) {
                    Err(error) if is_leftover(&error) => {}
                    outcome => outcome?,
                },
                _ => {
                    for field in datatype.fields() {
                        self.follow(heaps, &field.datatype, &element[field.range()])?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Keeps the collection of a string or a sequence, and returns whether it is ours. libhdf5 looks at
    /// the collection even if the element is empty.
    fn variable_length(&mut self, heaps: &Heaps, element: &[u8]) -> Result<bool> {
        let mut c = heaps.cursor(element);
        let _count = c.u32()?;
        let Some(id) = HeapId::decode(&mut c)? else { return Ok(false) };
        self.collection(id)?;
        Ok(self.is_own(id.collection))
    }

    fn reference(&mut self, heaps: &mut Heaps, element: &[u8], kind: ReferenceKind) -> Result<()> {
        if let EncodedReference::InHeap(id, _) = EncodedReference::decode(&mut heaps.cursor(element), kind)? {
            self.collection(id)?;
        }
        if let Some(target) = heaps.reference(element, kind)?
            && target.file.is_none()
        {
            self.referenced.push(target.address);
        }
        Ok(())
    }

    fn collection(&mut self, id: HeapId) -> Result<()> {
        let address = id.collection;
        // Neighbouring elements mostly share their collection.
        if self.last_collection.replace(address) != Some(address)
            && self.enters(Structure::Collection, address)
        {
            let header = self.source.block(address, global_heap::header_size(self.source.sizes()) as u64)?;
            self.keep(address, Collection::decode_size(&header)?);
        }
        Ok(())
    }
}
