//! The elements of a dataset or an attribute, in whichever way they are stored.

use std::ops::Range;
use std::sync::Arc;

use super::array_path::ArrayPath;
use super::axis::{self, Axis};
use super::cached_read::{self, Caching};
use super::chunk_index::Chunks;
use super::external::{self, ExternalFile, OpenFiles};
use super::node::Node;
use super::runs::Runs;
use super::shared_bytes::SharedBytes;
use super::source::Source;
use super::virtual_dataset::{Nesting, Virtual};
use super::{chunked, contiguous};
use crate::buffer;
use crate::datatype::Datatype;
use crate::error::{Error, Result, ensure, error};
use crate::format::message::dataspace::Dataspace;
use crate::format::message::external::ExternalFiles;
use crate::format::message::fill::Fill;
use crate::format::message::layout::LayoutMessage;
use crate::format::message::{kind, pipeline};
use crate::limits::{Limit, check_size};

pub(crate) struct Array {
    pub(crate) source: Arc<Source>,
    pub(crate) path: ArrayPath,
    pub(crate) datatype: Datatype,
    pub(crate) dataspace: Dataspace,
    pub(crate) fill: Fill,
    pub(crate) layout: DataLayout,
}

pub(crate) enum DataLayout {
    Inline(SharedBytes),
    /// `None` before anything is written.
    Contiguous(Option<u64>),
    External(Vec<ExternalFile>),
    Chunked(Box<Chunks>),
    Virtual(Box<Virtual>),
}

impl Array {
    pub(crate) fn of_dataset(node: &Node, path: impl Into<ArrayPath>) -> Result<Self> {
        Self::of_nested_dataset(node, path.into(), Nesting::TOP)
    }

    /// Opens a dataset as the source of a virtual one.
    pub(super) fn of_nested_dataset(node: &Node, path: ArrayPath, above: Nesting) -> Result<Self> {
        let fill = match node.optional(kind::FILL, Fill::decode)? {
            Some(fill) => fill,
            None => node.optional(kind::OLD_FILL, Fill::decode_old)?.unwrap_or_default(),
        };
        let datatype = node.datatype()?;
        let dataspace = node.required(kind::DATASPACE, Dataspace::decode)?;
        let source = Arc::clone(&node.source);
        let mut array =
            Self { source, path, datatype, dataspace, fill, layout: DataLayout::Contiguous(None) };
        array.layout =
            array.open_layout(node, above).map_err(|error| error.at(node.source.offset_of(node.address)))?;
        Ok(array)
    }

    fn open_layout(&mut self, node: &Node, above: Nesting) -> Result<DataLayout> {
        // An overflow is an error only for the layouts that store all elements in one piece.
        let needed = self.dataspace.len().checked_mul(self.datatype.size as u64);
        let needed = needed.ok_or_else(|| error!(Corrupt, "damaged dataspace: the size in bytes overflows"));
        Ok(match node.required(kind::LAYOUT, LayoutMessage::decode)? {
            LayoutMessage::Compact(block) => {
                DataLayout::Inline(block.cursor("compact data").take_counted(needed?)?.to_vec().into())
            }
            LayoutMessage::Contiguous { address, size } => {
                let needed = needed?;
                if let Some(files) = node.header.decode(kind::EXTERNAL_FILES, ExternalFiles::decode)? {
                    return external::open(&node.source, &files, needed).map(DataLayout::External);
                }
                let size = address.and(size).unwrap_or(needed);
                ensure!(
                    size >= needed,
                    Corrupt,
                    "damaged data layout: it has room for {size} of {needed} bytes"
                );
                DataLayout::Contiguous(address)
            }
            LayoutMessage::Chunked(chunking) => {
                let filters = node.optional(kind::PIPELINE, pipeline::decode)?.unwrap_or_default();
                let chunks = Chunks::new(chunking, filters, &self.dataspace, self.datatype.size)?;
                DataLayout::Chunked(Box::new(chunks))
            }
            LayoutMessage::Virtual(mappings) => {
                DataLayout::Virtual(Box::new(Virtual::open(self, mappings, above)?))
            }
        })
    }

    pub(crate) fn locate(&self, error: Error) -> Error {
        self.source.locate(error, &self.path)
    }

    pub(crate) fn chunks(&self) -> Option<&Chunks> {
        match &self.layout {
            DataLayout::Chunked(chunks) => Some(chunks),
            _ => None,
        }
    }

    /// Refuses a read of more than the file can back, before any memory is set aside for it.
    pub(crate) fn check_read(&self, axes: &[Axis]) -> Result<()> {
        let size = self.datatype.size as u64;
        let limit = self.source.limits().unwritten_bytes;
        if axis::count(axes).saturating_mul(size) <= limit {
            return Ok(());
        }
        let sorted: Vec<_> = axes.iter().map(|axis| axis.sorted().0).collect();
        let unwritten = axis::count(&sorted).saturating_sub(self.count_written(&sorted)?);
        check_size("its never-written elements", unwritten.saturating_mul(size), Limit::UnwrittenBytes, limit)
    }

    /// How many of the selected elements are stored somewhere. The axes must ascend.
    pub(crate) fn count_written(&self, axes: &[Axis]) -> Result<u64> {
        let count = axis::count(axes);
        match &self.layout {
            _ if count == 0 => Ok(0),
            DataLayout::Inline(_) => Ok(count),
            DataLayout::Contiguous(None) => Ok(0),
            DataLayout::Contiguous(Some(address)) => {
                self.source.check_bounds(*address, self.span(axes).end)?;
                Ok(count)
            }
            DataLayout::External(files) => {
                let present = OpenFiles::new(self, files, self.span(axes))?.bytes_present();
                Ok(count.min(present / self.datatype.size as u64))
            }
            DataLayout::Chunked(chunks) => chunked::count_written(self, chunks, axes),
            DataLayout::Virtual(mappings) => mappings.count_written(self, axes),
        }
    }

    /// Says which of the other files or datasets that hold its elements are missing or too short.
    pub(crate) fn gaps(&self) -> Result<Vec<String>> {
        match &self.layout {
            DataLayout::Virtual(mappings) => mappings.gaps(self),
            DataLayout::External(files) => Ok(OpenFiles::new(self, files, 0..self.size())?.gaps()),
            _ => Ok(Vec::new()),
        }
    }

    /// The size of all elements in bytes.
    pub(crate) fn size(&self) -> u64 {
        self.dataspace.len().saturating_mul(self.datatype.size as u64)
    }

    /// From the first to the last selected byte of a contiguous dataset.
    fn span(&self, axes: &[Axis]) -> Range<u64> {
        let (mut first, mut last) = (0, 0);
        for (axis, length) in axes.iter().zip(&self.dataspace.shape) {
            first = first * length + axis.at(0);
            last = last * length + axis.at(axis.len() - 1);
        }
        let size = self.datatype.size as u64;
        first * size..(last + 1) * size
    }

    /// Fills `output` with the selected elements, as they are stored. It must have just their size.
    pub(crate) fn read(&self, axes: &[Axis], output: &mut [u8]) -> Result<()> {
        self.read_with(Caching::Bypassed, axes, output)
    }

    /// Like [`read`](Self::read), which bypasses the cache of decoded chunks.
    pub(crate) fn read_with(&self, caching: Caching, axes: &[Axis], output: &mut [u8]) -> Result<()> {
        if output.is_empty() || axes.iter().all(Axis::is_ascending) {
            return self.read_ascending(caching, axes, output);
        }
        let (sorted, positions): (Vec<_>, Vec<_>) = axes.iter().map(Axis::sorted).unzip();
        let mut elements = buffer::zeroed(axis::count(&sorted) * self.datatype.size as u64)?;
        self.read_ascending(caching, &sorted, &mut elements)?;
        let shape: Vec<_> = sorted.iter().map(Axis::len).collect();
        let runs = Runs::new(&positions, &shape, self.datatype.size);
        runs.gather(&runs.whole(), &elements, output, 0);
        Ok(())
    }

    fn read_ascending(&self, caching: Caching, axes: &[Axis], output: &mut [u8]) -> Result<()> {
        let read_with = |read_at: contiguous::ReadAt, span: Range<u64>, output: &mut [u8]| {
            if span.end - span.start == output.len() as u64 {
                return contiguous::read_in_pieces(self.source.pool(), read_at, span.start, output);
            }
            contiguous::read_scattered(self, read_at, axes, span, output)
        };
        match &self.layout {
            _ if output.is_empty() => Ok(()),
            DataLayout::Inline(bytes) => {
                let read_at = |start: u64, piece: &mut [u8]| {
                    piece.copy_from_slice(&bytes[start as usize..][..piece.len()]);
                    Ok(())
                };
                read_with(&read_at, self.span(axes), output)
            }
            DataLayout::Contiguous(None) => self.fill(output),
            DataLayout::Contiguous(Some(address)) => {
                let span = self.span(axes);
                let is_one_piece = span.end - span.start == output.len() as u64;
                let read = if is_one_piece { Source::read_in_loop } else { Source::read };
                read_with(
                    &|start, piece| read(&self.source, address.saturating_add(start), piece),
                    span,
                    output,
                )
            }
            DataLayout::External(files) => {
                let files = OpenFiles::new(self, files, self.span(axes))?;
                read_with(&|start, piece| files.read_at(start, piece), self.span(axes), output)
            }
            DataLayout::Chunked(chunks) if caching == Caching::Allowed => {
                cached_read::read(self, chunks, axes, output)
            }
            DataLayout::Chunked(chunks) => self.source.retrying(|| chunked::read(self, chunks, axes, output)),
            DataLayout::Virtual(mappings) => mappings.read(self, caching, axes, output),
        }
    }

    /// What a never-written element reads as. `None` means zero bytes.
    pub(crate) fn fill_value(&self) -> Result<Option<&[u8]>> {
        let value = if let DataLayout::Virtual(_) = self.layout {
            self.fill.value.as_deref()
        } else {
            self.fill.applied()
        };
        let fits = value.is_none_or(|value| value.len() == self.datatype.size);
        ensure!(fits, Corrupt, "damaged fill value: it does not have the size of an element");
        Ok(value)
    }

    /// Sets every element of `output` to the fill value.
    pub(crate) fn fill(&self, output: &mut [u8]) -> Result<()> {
        buffer::repeat(self.fill_value()?, output);
        Ok(())
    }
}
