//! Datasets, and how they are stored.

use std::fmt;
use std::ops::Deref;

use super::element::{Element, Raw};
use super::object::{Attribute, Object};
use super::view::View;
use crate::buffer;
use crate::error::Result;
use crate::format::message::layout::IndexKind;
use crate::format::message::pipeline::FilterSpec;
use crate::names::escape_name;
use crate::read::array::{Array, DataLayout};
use crate::read::heaps::Heaps;

/// An array of elements with attributes. It dereferences to the [`View`] of all its elements,
/// which has the shape, the type and the ways to read.
#[derive(Clone, Debug)]
pub struct Dataset {
    object: Object,
    view: View,
}

/// Where a dataset's elements lie.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// In the dataset's header.
    Compact,
    /// End to end in the file.
    Contiguous,
    /// End to end in the raw files of these names.
    External(Vec<String>),
    /// In chunks, which this index lists.
    Chunked(ChunkIndex),
    /// In other datasets, each given by the name of its file (`.` for this one) and its path.
    Virtual(Vec<(String, String)>),
}

/// The structure that lists a dataset's chunks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChunkIndex {
    /// The version-1 B-tree, which every release of libhdf5 reads.
    BTree1,
    /// None, as there is one chunk.
    Single,
    /// None, as all chunks lie end to end.
    Implicit,
    /// A fixed array.
    FixedArray,
    /// An extensible array.
    ExtensibleArray,
    /// The version-2 B-tree.
    BTree2,
}

impl fmt::Display for ChunkIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::BTree1 => "version-1 B-tree",
            Self::Single => "single chunk",
            Self::Implicit => "implicit index",
            Self::FixedArray => "fixed array",
            Self::ExtensibleArray => "extensible array",
            Self::BTree2 => "version-2 B-tree",
        })
    }
}

/// One stretch of a raw file in which a dataset keeps its elements.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExternalSegment {
    /// The name of the raw file.
    pub file: String,
    /// Where the stretch starts there.
    pub offset: u64,
    /// Its length in bytes, or `None` if it takes all the rest.
    pub size: Option<u64>,
}

/// How much of the file a dataset's elements take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StorageSize {
    /// The bytes after compression, without indexes and without variable-length data.
    pub bytes: u64,
    /// The number of chunks that exist.
    pub chunks: u64,
}

impl Dataset {
    pub(crate) fn new(object: Object) -> Result<Self> {
        let array =
            Array::of_dataset(&object.node, object.path.clone()).map_err(|error| object.locate(error))?;
        Ok(Self { object, view: View::new(array) })
    }

    /// The dataset as an object, for its address and its attributes.
    pub fn as_object(&self) -> &Object {
        &self.object
    }

    /// Short for [`Object::attr`].
    ///
    /// # Errors
    ///
    /// As for [`Object::attr`].
    pub fn attr(&self, name: impl AsRef<[u8]>) -> Result<Attribute> {
        self.object.attr(name)
    }

    /// Short for [`Object::attrs`].
    pub fn attrs(&self) -> Vec<Result<Attribute>> {
        self.object.attrs()
    }

    /// The shape that it may grow to, with `None` for an unlimited axis.
    pub fn max_shape(&self) -> &[Option<u64>] {
        &self.array.dataspace.max_shape
    }

    /// The shape of a chunk, if it has chunks.
    pub fn chunk_shape(&self) -> Option<&[u64]> {
        self.array.chunks().map(|chunks| chunks.layout.shape.as_slice())
    }

    /// The filters, in the order in which a chunk passes them on its way to the file.
    pub fn filters(&self) -> &[FilterSpec] {
        self.array.chunks().map_or(&[], |chunks| &chunks.filters)
    }

    /// Where the elements lie.
    pub fn layout(&self) -> Layout {
        let text = |bytes: &[u8]| escape_name(bytes).into_owned();
        match &self.array.layout {
            DataLayout::Inline(_) => Layout::Compact,
            DataLayout::Contiguous(_) => Layout::Contiguous,
            DataLayout::External(files) => {
                Layout::External(files.iter().map(|file| file.name.clone()).collect())
            }
            DataLayout::Virtual(mappings) => Layout::Virtual(
                mappings.pieces.iter().map(|p| (text(&p.name.file), text(&p.name.dataset))).collect(),
            ),
            DataLayout::Chunked(chunks) => Layout::Chunked(match chunks.layout.index {
                IndexKind::BTree1 => ChunkIndex::BTree1,
                IndexKind::Single(_) => ChunkIndex::Single,
                IndexKind::Implicit => ChunkIndex::Implicit,
                IndexKind::FixedArray => ChunkIndex::FixedArray,
                IndexKind::ExtensibleArray => ChunkIndex::ExtensibleArray,
                IndexKind::BTree2 => ChunkIndex::BTree2,
            }),
        }
    }

    /// The stretches of raw files that hold the elements, in order, if the layout is external.
    pub fn external_segments(&self) -> Vec<ExternalSegment> {
        let DataLayout::External(files) = &self.array.layout else { return Vec::new() };
        let segments = files.iter().map(|file| ExternalSegment {
            file: file.name.clone(),
            offset: file.offset,
            size: (file.share.end < u64::MAX).then(|| file.share.end - file.share.start),
        });
        segments.collect()
    }

    /// How much of this file the elements take. This reads the whole chunk index.
    ///
    /// # Errors
    ///
    /// A [read error](crate::ErrorKind) if any part of the chunk index cannot be read.
    pub fn storage_size(&self) -> Result<StorageSize> {
        let mut size = StorageSize::default();
        match &self.array.layout {
            DataLayout::Inline(_) | DataLayout::Contiguous(Some(_)) => {
                size.bytes = self.len() * self.datatype().size as u64
            }
            DataLayout::Contiguous(None) | DataLayout::External(_) | DataLayout::Virtual(_) => {}
            DataLayout::Chunked(chunks) => {
                let counted = chunks.for_each(&self.array.source, |found| {
                    let (_, entry) = found?;
                    size.bytes = size.bytes.saturating_add(entry.size);
                    size.chunks += 1;
                    Ok(())
                });
                counted.map_err(|error| self.array.locate(error))?;
            }
        }
        Ok(size)
    }

    /// What a never-written element reads as.
    ///
    /// # Errors
    ///
    /// As for [`View::read`].
    pub fn fill_value<T: Element>(&self) -> Result<T> {
        let decode = || {
            self.array.source.check_metadata_size(self.datatype().size as u64)?;
            let mut bytes = buffer::zeroed(self.datatype().size as u64)?;
            self.array.fill(&mut bytes)?;
            T::decoder(self.datatype())?.decode(&mut Raw::new(&bytes, &mut Heaps::new(&self.array.source)))
        };
        decode().map_err(|error| self.array.locate(error))
    }
}

impl Deref for Dataset {
    type Target = View;

    fn deref(&self) -> &View {
        &self.view
    }
}
