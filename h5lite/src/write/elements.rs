//! The elements of a dataset that is being written, in each layout.

use super::chunks::{ChunkWriter, Flush};
use super::layout::Shuffle;
use super::open::CHUNK_TREE_K;
use super::pointers::{Mover, Relocate};
use super::space::Space;
use crate::buffer;
use crate::datatype::{Class, Datatype};
use crate::error::{Error, Result, ensure, error};
use crate::filter::SHUFFLE;
use crate::filter::pipeline::expect_encodable;
use crate::format::Block;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::fill::{Fill, allocation};
use crate::format::message::kind;
use crate::format::message::layout::{Chunking, IndexKind, LayoutMessage};
use crate::format::message::pipeline::{self, FilterSpec};
use crate::format::object_header::NewMessage;
use crate::read::array::{Array, DataLayout};
use crate::read::axis::{self, Axis};
use crate::read::chunk_index::Chunks;
use crate::read::external::ExternalFile;
use crate::read::runs::Runs;

/// How much of a contiguous dataset is copied or filled at once.
const PIECE_SIZE: u64 = 4 << 20;

/// A contiguous dataset up to this size is copied whole when a part of it changes.
const MAX_COPIED_SIZE: u64 = 1 << 20;

/// What a version-3 data layout message takes besides the elements of a compact dataset.
const COMPACT_PREFIX_SIZE: u64 = 4;

/// Whether a contiguous dataset takes its values along when it moves.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OldValues {
    Keep,
    /// The caller is going to write every element.
    Discard,
}

/// How a new dataset is stored.
pub(crate) enum NewLayout {
    Compact,
    Contiguous,
    Chunked { shape: Vec<u64>, filters: Vec<FilterSpec>, shuffle: Shuffle },
}

pub(crate) enum DraftLayout {
    Compact(Vec<u8>),
    Contiguous(Option<u64>),
    Chunked(Box<ChunkWriter>),
    /// `Editor::write_external` writes to these.
    External(Vec<ExternalFile>),
    /// With the error that says why.
    ReadOnly(Error),
}

pub(crate) struct Elements {
    pub(crate) datatype: Datatype,
    pub(crate) dataspace: Dataspace,
    pub(super) fill: Fill,
    pub(crate) layout: DraftLayout,
    /// Whether they have references to objects that move.
    pub(super) are_stale: bool,
    /// Whether any was written since the last commit.
    pub(super) are_written: bool,
    is_new: bool,
}

impl Elements {
    /// Also returns the messages that describe the fill value and the filters.
    pub(super) fn new(
        space: &mut Space,
        datatype: Datatype,
        dataspace: Dataspace,
        mut fill: Fill,
        layout: NewLayout,
    ) -> Result<(Self, Vec<NewMessage>)> {
        let size = dataspace.len().checked_mul(datatype.size as u64);
        let mut messages = Vec::new();
        let (layout, allocation_time) = match layout {
            NewLayout::Compact => {
                let size = size.filter(|&size| size <= NewMessage::MAX_SIZE as u64 - COMPACT_PREFIX_SIZE);
                let size = size
                    .ok_or_else(|| error!(InvalidInput, "a compact dataset must be smaller than 64 KiB"))?;
                let mut bytes = buffer::zeroed(size)?;
                fill_in(space, &datatype, &fill, &mut bytes)?;
                (DraftLayout::Compact(bytes), allocation::EARLY)
            }
            NewLayout::Contiguous => {
                ensure!(size.is_some(), InvalidInput, "the size of the dataset in bytes overflows");
                (DraftLayout::Contiguous(None), allocation::LATE)
            }
            NewLayout::Chunked { shape, filters, shuffle } => {
                let has_shuffle = filters.iter().any(|spec| spec.id == SHUFFLE);
                if !filters.is_empty() {
                    messages.push(NewMessage::constant(kind::PIPELINE, pipeline::encode(&filters)?));
                }
                let element_size = datatype.size as u64;
                let layout = Chunking {
                    shape,
                    element_size,
                    index: IndexKind::BTree1,
                    address: None,
                    has_unfiltered_edges: false,
                };
                let chunks = Chunks::new(layout, filters, &dataspace, datatype.size)?;
                let mut writer = ChunkWriter::new(chunks, space)?;
                writer.samples_shuffle = has_shuffle && shuffle == Shuffle::IfSmaller;
                (DraftLayout::Chunked(Box::new(writer)), allocation::INCREMENTAL)
            }
        };
        fill.allocation_time = allocation_time;
        messages.insert(0, NewMessage::constant(kind::FILL, fill.encode()?));
        ensure!(
            messages[0].data.len() <= NewMessage::MAX_SIZE,
            Unsupported,
            "a fill value must be smaller than 64 KiB"
        );
        // A shape that cannot be encoded is refused now, and not in the middle of the commit.
        dataspace.encode(space.sizes())?;
        let elements =
            Self { datatype, dataspace, fill, layout, are_stale: false, are_written: false, is_new: true };
        Ok((elements, messages))
    }

    pub(super) fn open(array: Array, space: &mut Space) -> Result<Self> {
        array.fill_value()?;
        // A damaged address must not pass for one that was handed out since the last commit.
        if let DataLayout::Contiguous(Some(address)) = array.layout {
            let is_committed = array.size() == 0 || !space.is_fresh(address);
            ensure!(is_committed, Corrupt, "damaged data layout: its elements lie outside the file");
        }
        let layout = match array.layout {
            DataLayout::Inline(bytes) => DraftLayout::Compact(bytes.to_vec()),
            DataLayout::Contiguous(address) => DraftLayout::Contiguous(address),
            DataLayout::Chunked(chunks) => match expect_encodable(&chunks.filters, &array.datatype) {
                Err(refusal) => DraftLayout::ReadOnly(refusal),
                Ok(()) => DraftLayout::Chunked(Box::new(ChunkWriter::new(*chunks, space)?)),
            },
            DataLayout::External(files) => DraftLayout::External(files),
            DataLayout::Virtual(_) => {
                DraftLayout::ReadOnly(error!(Unsupported, "it is virtual; write to its sources"))
            }
        };
        Ok(Self {
            datatype: array.datatype,
            dataspace: array.dataspace,
            fill: array.fill,
            layout,
            are_stale: false,
            are_written: false,
            is_new: false,
        })
    }

    pub(super) fn buffered(&self) -> u64 {
        if let DraftLayout::Chunked(writer) = &self.layout { writer.buffered() } else { 0 }
    }

    pub(crate) fn chunks(&self) -> Option<&Chunks> {
        if let DraftLayout::Chunked(writer) = &self.layout { Some(writer.chunks()) } else { None }
    }

    /// Makes a large contiguous dataset chunked, if only a small part of it is about to be written.
    /// Returns whether it did.
    pub(super) fn chunk_if_cheaper(&mut self, space: &mut Space, written_size: u64) -> Result<bool> {
        let DraftLayout::Contiguous(Some(address)) = self.layout else { return Ok(false) };
        let size = self.size();
        let is_cheaper = size > MAX_COPIED_SIZE && written_size > 0 && written_size <= size / 2;
        // The chunks would not keep to the pages of a paged file.
        if !is_cheaper || space.is_fresh(address) || space.is_paged() {
            return Ok(false);
        }
        space.committed.check_bounds(address, size)?;
        let fill = |space: &mut Space, bytes: &mut [u8]| fill_in(space, &self.datatype, &self.fill, bytes);
        let writer =
            ChunkWriter::over_contiguous(space, address, &self.dataspace, self.datatype.size, &fill)?;
        self.layout = DraftLayout::Chunked(Box::new(writer));
        Ok(true)
    }

    /// Whether its index is likely to have more than one node.
    pub(super) fn has_many_chunks(&self) -> bool {
        let Some(chunks) = self.chunks() else { return false };
        let along_axes = self
            .dataspace
            .shape
            .iter()
            .zip(&chunks.layout.shape)
            .map(|(length, chunk)| length.div_ceil(*chunk));
        along_axes.fold(1, u64::saturating_mul) > 2 * u64::from(CHUNK_TREE_K)
    }

    /// How many bytes of elements lie in the header.
    pub(super) fn inline_size(&self) -> u64 {
        if let DraftLayout::Compact(bytes) = &self.layout { bytes.len() as u64 } else { 0 }
    }

    pub(super) fn has_new_tree(&self) -> bool {
        matches!(&self.layout, DraftLayout::Chunked(writer) if writer.has_new_tree)
    }

    pub(super) fn check_writable(&self) -> Result<()> {
        match &self.layout {
            DraftLayout::ReadOnly(refusal) => Err(refusal.clone()),
            DraftLayout::Chunked(writer) => expect_encodable(writer.filters(), &self.datatype),
            _ => Ok(()),
        }
    }

    pub(super) fn check_resize(&self, shape: &[u64], space: &Space) -> Result<()> {
        self.check_writable()?;
        let Dataspace { shape: old, max_shape, .. } = &self.dataspace;
        let is_chunked = matches!(self.layout, DraftLayout::Chunked(_));
        ensure!(is_chunked || shape == old, InvalidInput, "only a chunked dataset can change its shape");
        let fits = shape.len() == old.len()
            && shape.iter().zip(max_shape).all(|(length, max)| max.is_none_or(|max| *length <= max));
        let shown = |max: &Option<u64>| max.map_or("unlimited".to_owned(), |max| max.to_string());
        ensure!(
            fits,
            InvalidInput(WrongShape),
            "the shape {shape:?} does not fit its maximum [{}]",
            Vec::from_iter(max_shape.iter().map(shown)).join(", ")
        );
        Dataspace::check_countable(shape)?;
        // Lengths of eight bytes hold any shape that can be counted.
        if space.sizes().length < size_of::<u64>() {
            Dataspace::simple(shape, max_shape)?.encode(space.sizes())?;
        }
        Ok(())
    }

    /// Prepares for growing to `shape` without writing the new elements.
    pub(super) fn complete_edges(&mut self, space: &mut Space, shape: &[u64]) -> Result<()> {
        let DraftLayout::Chunked(writer) = &mut self.layout else { return Ok(()) };
        writer.complete_edges(space, shape, &|space, bytes| fill_in(space, &self.datatype, &self.fill, bytes))
    }

    pub(super) fn resize(&mut self, space: &mut Space, shape: &[u64]) -> Result<()> {
        shape.clone_into(&mut self.dataspace.shape);
        let DraftLayout::Chunked(writer) = &mut self.layout else { return Ok(()) };
        writer.resize(space, shape, &|space, bytes| fill_in(space, &self.datatype, &self.fill, bytes))
    }

    fn size(&self) -> u64 {
        self.dataspace.len() * self.datatype.size as u64
    }

    /// Writes the elements that the ascending `axes` select.
    pub(super) fn write(
        &mut self,
        space: &mut Space,
        axes: &[Axis],
        packed: &[u8],
        budget: u64,
    ) -> Result<()> {
        let element_size = self.datatype.size;
        let runs_in = |shape: &[u64]| Runs::new(axes, shape, element_size);
        match &mut self.layout {
            _ if packed.is_empty() => Ok(()),
            DraftLayout::Compact(bytes) => {
                let runs = runs_in(&self.dataspace.shape);
                runs.scatter(&runs.whole(), packed, bytes);
                Ok(())
            }
            DraftLayout::Contiguous(_) => {
                let is_partial = axis::count(axes) < self.dataspace.len();
                let old_values = if is_partial { OldValues::Keep } else { OldValues::Discard };
                let address = self.fresh_copy(space, old_values)?;
                let runs = runs_in(&self.dataspace.shape);
                runs.for_each(&runs.whole(), &mut |run| {
                    space.write_at(address + run.in_box, &packed[run.packed_range()])
                })
            }
            DraftLayout::Chunked(writer) => writer.write(
                space,
                axes,
                packed,
                &|space, bytes| fill_in(space, &self.datatype, &self.fill, bytes),
                budget,
            ),
            DraftLayout::External(_) | DraftLayout::ReadOnly(_) => self.check_writable(),
        }
    }

    pub(super) fn write_points_to_chunks(
        &mut self,
        space: &mut Space,
        points: &[&[u64]],
        packed: &[u8],
        budget: u64,
    ) -> Result<()> {
        let DraftLayout::Chunked(writer) = &mut self.layout else { return Ok(()) };
        let fill = |space: &mut Space, bytes: &mut [u8]| fill_in(space, &self.datatype, &self.fill, bytes);
        writer.write_points(space, points, packed, &fill, budget)
    }

    /// Moves a contiguous dataset to where it may be overwritten, and returns that address.
    pub(super) fn fresh_copy(&mut self, space: &mut Space, old_values: OldValues) -> Result<u64> {
        let old = if let DraftLayout::Contiguous(address) = self.layout { address } else { None };
        if let Some(address) = old.filter(|&address| space.is_fresh(address)) {
            return Ok(address);
        }
        let keeps_values = old_values == OldValues::Keep;
        // A damaged shape must not make us set aside more than the file has.
        if keeps_values && let Some(old) = old {
            space.committed.check_bounds(old, self.size())?;
        }
        let stays_zeros = keeps_values && old.is_none() && self.fill.applied().is_none();
        let address =
            if stays_zeros { space.reserve_zeros(self.size())? } else { space.reserve(self.size())? };
        self.layout = DraftLayout::Contiguous(Some(address));
        if keeps_values && !stays_zeros {
            self.for_each_piece(|start, piece| {
                match old {
                    Some(old) => space.committed.read(old + start, piece)?,
                    None => fill_in(space, &self.datatype, &self.fill, piece)?,
                }
                space.write_at(address + start, piece)
            })?;
        }
        Ok(address)
    }

    /// Calls `work` with the start of, and a buffer for, each piece of a contiguous dataset.
    fn for_each_piece(&self, mut work: impl FnMut(u64, &mut [u8]) -> Result<()>) -> Result<()> {
        let size = self.size();
        let step = PIECE_SIZE.next_multiple_of(self.datatype.size as u64);
        let mut scratch = Vec::new();
        for start in (0..size).step_by(step as usize) {
            work(start, buffer::reuse(&mut scratch, step.min(size - start))?)?;
        }
        Ok(())
    }

    /// Updates the references among the elements and in the fill value.
    fn relocate(
        &mut self,
        space: &mut Space,
        relocate: Relocate,
        messages: &mut Vec<NewMessage>,
    ) -> Result<()> {
        let source = space.current()?;
        let datatype = self.datatype.clone();
        let mut update = |space: &mut Space, bytes: &mut [u8]| {
            Mover::in_place(&source, space, relocate).update(&datatype, bytes)
        };
        let has_new_fill = match &mut self.fill.value {
            Some(value) => update(space, value)?,
            None => false,
        };
        if has_new_fill {
            messages.retain(|message| message.kind != kind::OLD_FILL);
            NewMessage::constant(kind::FILL, self.fill.encode()?).replace_in(messages);
        }
        match &mut self.layout {
            DraftLayout::Compact(bytes) => {
                update(space, bytes)?;
                Ok(())
            }
            DraftLayout::Contiguous(None) | DraftLayout::External(_) => Ok(()),
            DraftLayout::ReadOnly(refusal) => Err(refusal.clone()),
            &mut DraftLayout::Contiguous(Some(old)) => {
                let address = self.fresh_copy(space, OldValues::Discard)?;
                self.for_each_piece(|start, piece| {
                    source.read(old + start, piece)?;
                    update(space, piece)?;
                    space.write_at(address + start, piece)
                })
            }
            DraftLayout::Chunked(writer) => {
                let fill = |space: &mut Space, bytes: &mut [u8]| fill_in(space, &datatype, &self.fill, bytes);
                writer.relocate(space, &datatype, relocate, if has_new_fill { Some(&fill) } else { None })
            }
        }
    }

    /// Writes what is still in memory, and brings the dataset's `messages` up to date.
    pub(super) fn finish(
        mut self,
        space: &mut Space,
        relocate: Relocate,
        messages: &mut Vec<NewMessage>,
    ) -> Result<()> {
        if self.are_stale {
            self.relocate(space, relocate, messages)?;
        }
        let sizes = space.sizes();
        let size = self.dataspace.len().checked_mul(self.datatype.size as u64);
        let layout = match self.layout {
            DraftLayout::Compact(bytes) => LayoutMessage::Compact(Block { bytes, origin: 0, sizes }),
            DraftLayout::Contiguous(address) => LayoutMessage::Contiguous { address, size },
            DraftLayout::Chunked(mut writer) => {
                writer.flush(space, Flush::All)?;
                // The first chunks may have decided against shuffle.
                if self.is_new && !writer.filters().is_empty() {
                    NewMessage::constant(kind::PIPELINE, pipeline::encode(writer.filters())?)
                        .replace_in(messages);
                }
                LayoutMessage::Chunked(writer.finish(space)?)
            }
            DraftLayout::External(_) | DraftLayout::ReadOnly(_) => return Ok(()),
        };
        NewMessage::new(kind::DATASPACE, self.dataspace.encode(sizes)?).replace_in(messages);
        NewMessage::new(kind::LAYOUT, layout.encode(sizes)?).replace_in(messages);
        Ok(())
    }
}

/// Sets each element of `bytes` to the fill value.
fn fill_in(space: &mut Space, datatype: &Datatype, fill: &Fill, bytes: &mut [u8]) -> Result<()> {
    buffer::repeat(fill.applied(), bytes);
    let has_heap_objects =
        datatype.contains(|class| matches!(class, Class::VariableString(_) | Class::Sequence(_)));
    if has_heap_objects && fill.applied().is_some() {
        // libhdf5 frees the heap object of an element that it overwrites, so each needs its own.
        Mover::copying(&*space.current()?, space, &mut |address, _| Ok(Some(address)))
            .update(datatype, bytes)?;
    }
    Ok(())
}
