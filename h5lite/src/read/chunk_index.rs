//! Finds the chunks of a dataset, whichever of the six indexes lists them.
//!
//! A chunk's *scaled offset* is its place in the grid of chunks: the indices of its first element, each
//! divided by the length of a chunk along that axis. The term is the specification's.

use std::collections::BTreeMap;

use super::axis::Axis;
use super::btree::{Version1, Version2};
use super::chunk_arrays::{ChunkArray, Entries, Extensible, Fixed, Implicit, Stretch};
use super::chunk_tree::TreeSearch;
use super::selected_chunks::SelectedChunks;
use super::source::Source;
use crate::error::{Result, ensure, error};
use crate::format::chunk_entry::ChunkEntry;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::layout::{Chunking, IndexKind};
use crate::format::message::pipeline::FilterSpec;
use crate::format::{btree1, btree2, volume};

/// Takes each chunk with its scaled offset, or the error of a damaged part of the index.
pub(crate) trait ChunkVisitor: FnMut(Result<(&[u64], ChunkEntry)>) -> Result<()> {}

impl<F: FnMut(Result<(&[u64], ChunkEntry)>) -> Result<()>> ChunkVisitor for F {}

/// How an index is gone through.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Traversal {
    /// Reads only the parts that may list a selected chunk.
    LookUp,
    /// Reads all of it, in its own order.
    Scan,
}

/// All that is needed to find and to decode the chunks of one dataset.
#[derive(Clone, PartialEq)]
pub(crate) struct Chunks {
    pub(crate) layout: Chunking,
    pub(crate) filters: Vec<FilterSpec>,
    /// The size of a chunk in bytes, once decoded.
    pub(crate) size: u64,
    pub(crate) dataspace: Dataspace,
}

impl Chunks {
    pub(crate) fn new(
        layout: Chunking,
        filters: Vec<FilterSpec>,
        dataspace: &Dataspace,
        element_size: usize,
    ) -> Result<Self> {
        let fits = layout.shape.len() == dataspace.shape.len() && layout.element_size == element_size as u64;
        ensure!(fits, Corrupt, "damaged data layout: the chunks do not fit the shape or the type");
        let size = volume(&layout.shape).and_then(|count| count.checked_mul(layout.element_size));
        let size =
            size.ok_or_else(|| error!(Corrupt, "damaged data layout: the size of a chunk overflows"))?;
        Ok(Self { layout, filters, size, dataspace: dataspace.clone() })
    }

    /// Hands over the chunks that hold selected elements, in row-major order. The axes must ascend.
    pub(crate) fn select(&self, source: &Source, axes: &[Axis], visitor: impl ChunkVisitor) -> Result<()> {
        self.visit(
            source,
            SelectedChunks { axes, chunk_shape: &self.layout.shape },
            Traversal::LookUp,
            visitor,
        )
    }

    /// Hands over all chunks within the shape, in the index's own order.
    pub(crate) fn for_each(&self, source: &Source, visitor: impl ChunkVisitor) -> Result<()> {
        self.visit(
            source,
            SelectedChunks { axes: &Axis::whole(&self.dataspace.shape), chunk_shape: &self.layout.shape },
            Traversal::Scan,
            visitor,
        )
    }

    fn visit(
        &self,
        source: &Source,
        selected: SelectedChunks,
        traversal: Traversal,
        mut visitor: impl ChunkVisitor,
    ) -> Result<()> {
        let Some(address) = self.layout.address else { return Ok(()) };
        let mut visitor = |found: Result<(&[u64], ChunkEntry)>| {
            visitor(found.map(|(scaled_offset, entry)| {
                (scaled_offset, self.mark_unfiltered_edge(scaled_offset, entry))
            }))
        };
        let array: &mut dyn ChunkArray = match self.layout.index {
            IndexKind::BTree1 => {
                let tree =
                    Version1::new(source, btree1::Kind::chunks(self.dataspace.shape.len(), source.sizes()));
                return tree.search(address, &mut TreeSearch::new(self, selected, traversal, None, visitor));
            }
            IndexKind::BTree2 => {
                let kind =
                    if self.filters.is_empty() { btree2::kind::CHUNK } else { btree2::kind::FILTERED_CHUNK };
                let tree = Version2::open(source, address, kind)?;
                // A record ends with the scaled offset, in 8 bytes for each axis.
                let entry_size = tree.header.record_size.saturating_sub(8 * self.dataspace.shape.len());
                return tree.search(&mut TreeSearch::new(
                    self,
                    selected,
                    traversal,
                    Some(entry_size),
                    visitor,
                ));
            }
            IndexKind::Single(entry) => {
                let entry = entry.unwrap_or(ChunkEntry { address, size: self.size, skipped_filters: 0 });
                let scaled_offset = vec![0; self.dataspace.shape.len()];
                if selected.contains(&scaled_offset) {
                    visitor(Ok((&scaled_offset, entry)))?;
                }
                return Ok(());
            }
            IndexKind::Implicit => {
                // This index stores nothing, so a damaged shape could claim any number of chunks. A scan
                // ends with the first that reaches past the end of the file, as later ones would fail alike.
                let chunks = match traversal {
                    Traversal::Scan => source.available(address) / self.size + 1,
                    Traversal::LookUp => u64::MAX,
                };
                &mut Implicit { address, chunks }
            }
            IndexKind::FixedArray => &mut Fixed::open(source, address)?,
            IndexKind::ExtensibleArray => &mut Extensible::open(source, address)?,
        };
        let numbering = Numbering::new(self)?;
        match traversal {
            Traversal::Scan => self.scan(array, &numbering, selected, visitor),
            Traversal::LookUp => self.look_up(array, &numbering, selected, visitor),
        }
    }

    /// Marks the filters as skipped where the layout says that edge chunks bypass them.
    #[inline]
    fn mark_unfiltered_edge(&self, scaled_offset: &[u64], entry: ChunkEntry) -> ChunkEntry {
        let mut axes = scaled_offset.iter().zip(&self.layout.shape).zip(&self.dataspace.shape);
        if self.layout.has_unfiltered_edges
            && axes.any(|((index, chunk), length)| length - index * chunk < *chunk)
        {
            return ChunkEntry { skipped_filters: ChunkEntry::UNFILTERED_EDGE, ..entry };
        }
        entry
    }

    fn look_up(
        &self,
        array: &mut dyn ChunkArray,
        numbering: &Numbering,
        selected: SelectedChunks,
        mut visitor: impl ChunkVisitor,
    ) -> Result<()> {
        // Where the unlimited axis is not the first, row-major order jumps to and fro in the array. So
        // every stretch that was read is kept.
        let mut stretches: BTreeMap<u64, Stretch> = BTreeMap::new();
        let mut scaled_offset = vec![0; self.dataspace.shape.len()];
        let mut has_more = selected.advance(&mut scaled_offset);
        while has_more {
            let number = numbering.number(&scaled_offset);
            if number < array.len() {
                let known =
                    stretches.range(..=number).next_back().filter(|(_, s)| s.numbers.contains(&number));
                let Some((_, stretch)) = known else {
                    let stretch = array.stretch(number);
                    stretches.insert(stretch.numbers.start, stretch);
                    continue;
                };
                if let Some(entry) = stretch.entry(number, self.size).transpose() {
                    visitor(entry.map(|entry| (scaled_offset.as_slice(), entry)))?;
                }
            }
            scaled_offset[self.dataspace.shape.len() - 1] += 1;
            has_more = selected.advance(&mut scaled_offset);
        }
        Ok(())
    }

    fn scan(
        &self,
        array: &mut dyn ChunkArray,
        numbering: &Numbering,
        selected: SelectedChunks,
        mut visitor: impl ChunkVisitor,
    ) -> Result<()> {
        let mut next = 0;
        let end = array.len().min(numbering.len);
        let mut scaled_offset = vec![0; self.dataspace.shape.len()];
        while next < end {
            let stretch = array.stretch(next);
            let numbers = next..stretch.numbers.end.min(end);
            next = numbers.end;
            match &stretch.entries {
                Err(error) => visitor(Err(error.clone()))?,
                Ok(Entries::Absent) => {}
                Ok(_) => {
                    for number in numbers {
                        numbering.scaled_offset(number, &mut scaled_offset);
                        if let Some(entry) =
                            stretch.entry(number, self.size)?.filter(|_| selected.contains(&scaled_offset))
                        {
                            visitor(Ok((&scaled_offset, entry)))?;
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

/// How the array indexes number the chunks: row-major in the maximum shape, the unlimited axis first.
/// That way, no chunk changes its number when the dataset grows.
struct Numbering {
    /// Each axis with its stride, the slowest first.
    strides: Vec<(usize, u64)>,
    /// The number from which on all chunks lie beyond the shape.
    len: u64,
}

impl Numbering {
    fn new(chunks: &Chunks) -> Result<Self> {
        let Dataspace { shape, max_shape, .. } = &chunks.dataspace;
        let mut order: Vec<usize> = (0..shape.len()).collect();
        order.sort_by_key(|&axis| max_shape[axis].is_some());
        let mut strides = Vec::new();
        let mut stride = 1u64;
        for &axis in order.iter().rev() {
            strides.insert(0, (axis, stride.max(1)));
            let length = if axis == order[0] { Some(shape[axis]) } else { max_shape[axis] };
            let next =
                length.and_then(|length| stride.checked_mul(length.div_ceil(chunks.layout.shape[axis])));
            stride =
                next.ok_or_else(|| error!(Corrupt, "damaged data layout: its index does not fit the shape"))?;
        }
        Ok(Self { strides, len: stride })
    }

    fn number(&self, scaled_offset: &[u64]) -> u64 {
        self.strides.iter().map(|&(axis, stride)| scaled_offset[axis] * stride).sum()
    }

    fn scaled_offset(&self, mut number: u64, scaled_offset: &mut [u64]) {
        for &(axis, stride) in &self.strides {
            scaled_offset[axis] = number / stride;
            number %= stride;
        }
    }
}
