//! Copies what is left of a damaged file, and notes each object and stretch of elements that is not.

use std::collections::BTreeSet;
use std::ops::Range;

use super::copy::Copier;
use super::copy_elements::chunk_box;
use super::elements::DraftLayout;
use super::graph::{HeldIn, Id};
use crate::buffer;
use crate::datatype::Datatype;
use crate::error::{Error, ErrorKind, Result};
use crate::finding::{Finding, Severity};
use crate::format::chunk_entry::ChunkEntry;
use crate::format::message::dense_info::Members;
use crate::format::message::link::{LinkMessage, Target};
use crate::read::array::{Array, DataLayout};
use crate::read::axis::{self, Axis};
use crate::read::blocks::{self, BlockPlan};
use crate::read::chunk_index::Chunks;
use crate::read::links::join;
use crate::read::node::{Node, ObjectKind};

/// Whether an error shows that a part of the source is lost. An I/O error may come from the disk that is
/// written to, and a limit can be raised, so those end the salvage instead.
fn is_damage(error: &Error) -> bool {
    !matches!(error.kind(), ErrorKind::Io | ErrorKind::Limit | ErrorKind::InvalidInput)
}

impl Copier<'_> {
    /// The value, or in a salvage, `None` once the damage is noted.
    pub(super) fn survive<T>(
        &mut self,
        outcome: Result<T>,
        code: &'static str,
        path: &str,
    ) -> Result<Option<T>> {
        match outcome {
            Err(error) if self.options.salvages && is_damage(&error) => {
                self.add_finding(Finding::error(code, path, error.detail()).with_cause(error));
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// The links that the copy of a group gets. Those to objects that cannot be opened are not among them.
    pub(super) fn surviving_links(&mut self, node: &Node, path: &str) -> Result<Vec<LinkMessage>> {
        let (mut links, errors) = crate::read::collect(|visitor| node.for_each_link(visitor));
        for error in errors {
            self.survive::<()>(Err(error.context("some of its links are lost")), "lost-links", path)?;
        }
        links.sort_by(|a, b| a.name.cmp(&b.name));
        let mut kept = Vec::<LinkMessage>::new();
        for link in links {
            let path = join(path, &link.name);
            let opened = match link.target {
                _ if !is_name(&link.name) || kept.last().is_some_and(|last| last.name == link.name) => {
                    Err(Error::new(ErrorKind::Corrupt, "its name is damaged"))
                }
                Target::Hard(address) => {
                    Node::read(&self.source, address).and_then(|node| open(&node, &path))
                }
                _ => Ok(()),
            };
            // No real header is as large as a limit, so that too is damage here.
            let opened = opened.map_err(|error| match error.kind() {
                ErrorKind::Limit => Error::new(ErrorKind::Corrupt, error.detail()).with_source(error),
                _ => error,
            });
            let opened = opened.map_err(|error| error.context("it is lost, with anything below it"));
            if self.survive(opened, "lost-object", &path)?.is_some() {
                kept.push(link);
            }
        }
        Ok(kept)
    }

    /// `are_kept` says that the chunks can go to the copy as they are stored.
    pub(super) fn salvage_chunks(
        &mut self,
        array: &Array,
        chunks: &Chunks,
        datatype: &Datatype,
        id: Id,
        are_kept: bool,
    ) -> Result<()> {
        let source = &array.source;
        let (found, mut index_errors) = crate::read::collect(|visitor| {
            chunks.for_each(source, |found| {
                visitor(found.map(|(scaled_offset, entry)| (scaled_offset.to_vec(), entry)))
            })
        });
        let grid = Grid::new(&array.dataspace.shape, &chunks.layout.shape);
        let mut losses = Losses::default();
        let mut listed = BTreeSet::new();
        let mut scratch = Vec::new();
        for (scaled_offset, entry) in found {
            let number = grid.number(&scaled_offset);
            // Old indexes have no checksum, and a zeroed key names a chunk that came before.
            if !listed.insert(number) {
                index_errors.push(Error::new(ErrorKind::Corrupt, "it lists a chunk twice"));
                continue;
            }
            let outcome = if are_kept {
                self.salvage_stored_chunk(array, chunks, id, &scaled_offset, &entry, &mut scratch)
            } else {
                self.salvage_box(
                    array,
                    datatype,
                    id,
                    &chunk_box(&scaled_offset, &chunks.layout.shape, &array.dataspace.shape),
                )
            };
            losses.add(number..number + 1, outcome)?;
        }
        // What the lost part of the index listed is unknown, so any chunk that is missing may be lost.
        if let Some(error) = index_errors.into_iter().next() {
            let starts = [0].into_iter().chain(listed.iter().map(|number| number + 1));
            for (start, end) in starts.zip(listed.iter().copied().chain([grid.len()])).filter(|(a, b)| a < b)
            {
                losses.add(start..end, Err(error.clone().context("their index is damaged")))?;
            }
        }
        self.note_losses(array, &grid, "the chunks", losses);
        self.editor.flush_dataset(id)
    }

    /// Copies one chunk as it is stored, after a trial decoding.
    fn salvage_stored_chunk(
        &mut self,
        array: &Array,
        chunks: &Chunks,
        id: Id,
        scaled_offset: &[u64],
        entry: &ChunkEntry,
        scratch: &mut Vec<u8>,
    ) -> Result<()> {
        let source = &array.source;
        match chunks.with_decoded(source, scaled_offset, entry, |_| Ok(())) {
            // The filters are undone up to the first that this build lacks, or lacks a variant of. So the
            // chunk has passed any checksum around that one, and another program may well decode the rest.
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                let message = format!("some chunks are copied without a full check: {}", error.detail());
                self.note(Severity::Warning, "unchecked-chunks", &array.path, message);
            }
            outcome => outcome?,
        }
        let bytes = chunks.read_stored(source, scaled_offset, entry, scratch)?;
        let (draft, space) = self.editor.draft_and_space(id)?;
        let DraftLayout::Chunked(writer) = &mut draft.elements(space)?.layout else { return Ok(()) };
        writer.store_copied(space, scaled_offset, bytes, entry.skipped_filters)
    }

    /// Salvages a dataset that is not chunked, block by block.
    pub(super) fn salvage_blocks(&mut self, array: &Array, datatype: &Datatype, id: Id) -> Result<()> {
        let shape = &array.dataspace.shape;
        let size = array.datatype.size as u64;
        let grid = Grid::new(shape, &vec![1; shape.len()]);
        let mut losses = Losses::default();
        let present = present_elements(array);
        for whole in grid.boxes_before(present) {
            array.check_read(&whole)?;
            for axes in BlockPlan::new(array, &whole, size).map(|block| blocks::narrow(&whole, &block)) {
                let first = grid.number(&Vec::from_iter(axes.iter().map(|axis| axis.at(0))));
                losses
                    .add(first..first + axis::count(&axes), self.salvage_box(array, datatype, id, &axes))?;
            }
        }
        if present < grid.len() {
            losses.add(
                present..grid.len(),
                Err(Error::new(ErrorKind::Truncated, "the file ends before them")),
            )?;
        }
        self.note_losses(array, &grid, "the elements", losses);
        self.editor.flush_dataset(id)
    }

    /// A string or a sequence whose heap is damaged costs only its own element.
    fn salvage_box(&mut self, array: &Array, datatype: &Datatype, id: Id, axes: &[Axis]) -> Result<()> {
        let mut bytes = buffer::zeroed(axis::count(axes).saturating_mul(array.datatype.size as u64))?;
        array.read(axes, &mut bytes)?;
        if datatype.has_pointers() {
            let mut convert = |bytes: &[u8]| {
                self.convert(&array.datatype, bytes, datatype, (id, HeldIn::Elements), &array.path)
            };
            let mut losses = Losses::default();
            if let Ok(converted) = convert(&bytes) {
                bytes = converted;
            } else {
                let mut converted = Vec::new();
                for (element, number) in bytes.chunks_exact(array.datatype.size).zip(0..) {
                    let start = converted.len();
                    match convert(element) {
                        Ok(element) => converted.extend(element),
                        Err(error) => losses.add(number..number + 1, Err(error))?,
                    }
                    // A lost element becomes zeros, which read as empty.
                    converted.resize(start + datatype.size, 0);
                }
                bytes = converted;
            }
            let lengths = Vec::from_iter(axes.iter().map(Axis::len));
            let origin = axes.iter().map(|axis| axis.at(0)).collect();
            self.note_losses(
                array,
                &Grid { origin, ..Grid::new(&lengths, &vec![1; axes.len()]) },
                "the elements",
                losses,
            );
        }
        self.editor.write(id, None, axes, &bytes)
    }

    fn note_losses(&mut self, array: &Array, grid: &Grid, what: &str, mut losses: Losses) {
        losses.0.sort_by_key(|(numbers, _)| numbers.start);
        for (numbers, cause) in losses.0 {
            let first = grid.first_element(numbers.start);
            let last = grid.last_element(numbers.end - 1);
            let message = format!("{what} from {first:?} to {last:?} are lost: {}", cause.detail());
            self.add_finding(Finding::error("lost-elements", &array.path, message).with_cause(cause));
        }
    }
}

fn is_name(name: &[u8]) -> bool {
    !matches!(name, b"" | b".") && !name.contains(&b'/') && !name.contains(&0)
}

/// Reads all that copying the object needs, but for its members, attributes and elements.
fn open(node: &Node, path: &str) -> Result<()> {
    match node.kind {
        ObjectKind::Group => {
            node.dense_info(Members::Links)?;
        }
        ObjectKind::Datatype => {
            node.datatype()?;
        }
        ObjectKind::Dataset => {
            Array::of_dataset(node, path.to_owned())?.fill_value()?;
        }
    }
    Ok(())
}

/// How many elements lie before the end of the file.
pub(super) fn present_elements(array: &Array) -> u64 {
    let DataLayout::Contiguous(Some(address)) = array.layout else { return array.dataspace.len() };
    let bytes = array.source.available(address);
    array.dataspace.len().min(bytes / array.datatype.size as u64)
}

/// Runs of chunks or of elements, each with the first fault in it.
#[derive(Default)]
struct Losses(Vec<(Range<u64>, Error)>);

impl Losses {
    fn add(&mut self, numbers: Range<u64>, outcome: Result<()>) -> Result<()> {
        let Err(error) = outcome else { return Ok(()) };
        if !is_damage(&error) {
            return Err(error);
        }
        match self.0.last_mut() {
            Some((last, _)) if last.end == numbers.start => last.end = numbers.end,
            _ => self.0.push((numbers, error)),
        }
        Ok(())
    }
}

/// Cuts a box of elements into equal cells, and numbers those in row-major order.
struct Grid {
    /// The indices of the box's first element in its dataset.
    origin: Vec<u64>,
    shape: Vec<u64>,
    cell_shape: Vec<u64>,
}

impl Grid {
    fn new(shape: &[u64], cell_shape: &[u64]) -> Self {
        Self { origin: vec![0; shape.len()], shape: shape.to_vec(), cell_shape: cell_shape.to_vec() }
    }

    /// The number of cells along each axis.
    fn counts(&self) -> impl DoubleEndedIterator<Item = u64> + ExactSizeIterator {
        self.shape.iter().zip(&self.cell_shape).map(|(length, cell)| length.div_ceil(*cell))
    }

    fn len(&self) -> u64 {
        self.counts().product()
    }

    fn number(&self, position: &[u64]) -> u64 {
        self.counts().zip(position).fold(0, |number, (count, index)| number * count + index)
    }

    fn position(&self, mut number: u64) -> Vec<u64> {
        let mut position = vec![0; self.shape.len()];
        for (index, count) in position.iter_mut().zip(self.counts()).rev() {
            *index = number % count;
            number /= count;
        }
        position
    }

    /// The part of the box that a cell covers.
    fn cell(&self, number: u64) -> Vec<Axis> {
        chunk_box(&self.position(number), &self.cell_shape, &self.shape)
    }

    /// The indices in the dataset of a cell's first element.
    fn first_element(&self, number: u64) -> Vec<u64> {
        self.cell(number).iter().zip(&self.origin).map(|(axis, origin)| origin + axis.at(0)).collect()
    }

    fn last_element(&self, number: u64) -> Vec<u64> {
        self.cell(number)
            .iter()
            .zip(&self.origin)
            .map(|(axis, origin)| origin + axis.at(axis.len() - 1))
            .collect()
    }

    /// Boxes that cover the first `count` cells, which are single elements.
    fn boxes_before(&self, count: u64) -> Vec<Vec<Axis>> {
        if count >= self.len() {
            return vec![Axis::whole(&self.shape)];
        }
        let end = self.position(count);
        let up_to = |axis: usize| {
            let fixed = end[..axis].iter().map(|&index| Axis::range(index..index + 1));
            fixed.chain([Axis::range(0..end[axis])]).chain(Axis::whole(&self.shape[axis + 1..])).collect()
        };
        (0..end.len()).filter(|&axis| end[axis] > 0).map(up_to).collect()
    }
}
