//! The dataset that an import creates or adds to.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Result, anyhow, ensure};
use h5lite::{Compression, DatasetSpec, Datatype, ErrorKind, Slot, Storable, Writer};

use crate::storage::{ChunkShape, Shuffle};
use crate::terminal::Progress;

const MIN_CHUNK_BYTES: u64 = 4 << 10;
const MAX_CHUNK_BYTES: u64 = 1 << 20;

pub struct Destination<'a> {
    pub writer: Writer,
    pub path: &'a [u8],
    /// The type of the dataset, if it is there to be appended to.
    pub existing: Option<Datatype>,
    pub compression: Compression,
    pub shuffle: Shuffle,
    pub chunk: Option<ChunkShape>,
}

/// Takes the rows of one import.
pub struct Appender<'a> {
    writer: &'a mut Writer,
    path: &'a [u8],
    row_length: u64,
    rows_done: Arc<AtomicU64>,
    _progress: Progress,
}

impl Destination<'_> {
    pub fn name(&self) -> String {
        h5lite::escape_name(self.path).into_owned()
    }

    /// Creates the dataset, or checks that the existing one has rows of this shape.
    pub fn start(&mut self, datatype: &Datatype, rows: u64, row_shape: &[u64]) -> Result<Appender<'_>> {
        let row_length = row_shape.iter().product();
        if self.existing.is_some() {
            let (name, shape) = (self.name(), self.writer.shape(self.path)?);
            let fits = shape.get(1..) == Some(row_shape);
            ensure!(fits, "rows of shape {row_shape:?} do not fit {name}, whose shape is {shape:?}");
        } else {
            let with_rows = |rows| [&[rows], row_shape].concat();
            let automatic = || chunk_rows(rows, row_length * datatype.size() as u64).map(with_rows);
            let mut spec = DatasetSpec::new(datatype.clone(), &with_rows(0)).appendable();
            if let Some(shape) = self.chunk.take().map(|chunk| chunk.0).or_else(automatic) {
                spec = spec.chunks(&shape);
            }
            spec = match self.shuffle.choice() {
                Some(shuffle) => spec.shuffle(shuffle),
                None => spec.shuffle_if_smaller(),
            };
            self.writer.create_dataset(self.path, &spec.compression(self.compression))?;
        }
        let rows_done = Arc::new(AtomicU64::new(0));
        let watched = Arc::clone(&rows_done);
        let _progress = Progress::new("importing", rows, move || watched.load(Ordering::Relaxed));
        Ok(Appender { writer: &mut self.writer, path: self.path, row_length, rows_done, _progress })
    }
}

/// A commit stores an unfinished chunk anew. So that further imports of this size waste little, a
/// chunk divides it evenly, or else is a small part of it. `None` leaves the choice to the writer.
fn chunk_rows(rows: u64, row_bytes: u64) -> Option<u64> {
    let most = MAX_CHUNK_BYTES.checked_div(row_bytes).filter(|&most| most > 0 && rows > 0)?;
    let small_part = (rows / 16).clamp(MIN_CHUNK_BYTES.div_ceil(row_bytes), most);
    Some(
        (small_part..=most.min(rows)).rev().find(|&length| rows.is_multiple_of(length)).unwrap_or(small_part),
    )
}

impl Appender<'_> {
    /// The number, counted from 1, of the row that holds this element of the next block.
    pub fn row_of(&self, element: usize) -> u64 {
        self.rows_done.load(Ordering::Relaxed) + element as u64 / self.row_length + 1
    }

    /// Adds whole rows, each value converted exactly to the dataset's type.
    pub fn values<T: Storable>(&mut self, elements: impl Iterator<Item = T>) -> Result<()> {
        let refusal = OnceCell::new();
        let watch = |(index, element)| Watched { element, index, refusal: &refusal };
        let elements: Vec<_> = elements.enumerate().map(watch).collect();
        self.writer.append(self.path, &elements).map_err(|error| match refusal.get() {
            Some((index, cause)) if error.kind() == ErrorKind::Conversion => {
                anyhow!("row {}: {cause}", self.row_of(*index))
            }
            _ => error.into(),
        })?;
        self.advance(elements.len());
        Ok(())
    }

    /// Adds `count` elements that are already as the dataset stores them.
    pub fn bytes(&mut self, bytes: &[u8], count: usize) -> Result<()> {
        self.writer.append_bytes(self.path, bytes)?;
        self.advance(count);
        Ok(())
    }

    /// Adds rows that have no elements, and so cannot be counted from any.
    pub fn empty_rows(&mut self, rows: u64) -> Result<()> {
        let mut shape = self.writer.shape(self.path)?;
        shape[0] = shape[0].saturating_add(rows);
        Ok(self.writer.resize(self.path, &shape)?)
    }

    fn advance(&self, elements: usize) {
        self.rows_done.fetch_add(elements as u64 / self.row_length, Ordering::Relaxed);
    }
}

/// Notes which element is refused, as the writer can only name its place in the block.
struct Watched<'a, T> {
    element: T,
    index: usize,
    refusal: &'a OnceCell<(usize, String)>,
}

impl<T: Storable> Storable for Watched<'_, T> {
    fn datatype() -> h5lite::Result<Datatype> {
        T::datatype()
    }

    fn store(&self, slot: &mut Slot) -> h5lite::Result<()> {
        self.element.store(slot).inspect_err(|error| {
            self.refusal.get_or_init(|| (self.index, error.to_string()));
        })
    }
}
