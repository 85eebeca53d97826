//! Creates the dataset of an import, and adds rows to it.

use std::cell::OnceCell;

use h5lite::{DatasetSpec, Datatype, ErrorKind, Slot, Storable};

use super::Import;
use crate::Result;
use crate::error::{ensure, error};

const MIN_CHUNK_BYTES: u64 = 4 << 10;
const MAX_CHUNK_BYTES: u64 = 1 << 20;

/// Takes the rows of one import.
pub(super) struct Appender<'a> {
    pub import: Import<'a>,
    row_elements: u64,
    rows: u64,
    rows_done: u64,
}

impl<'a> Appender<'a> {
    /// Creates the dataset, or checks that the existing one has rows of this shape.
    pub fn start(mut import: Import<'a>, datatype: &Datatype, rows: u64, row_shape: &[u64]) -> Result<Self> {
        if import.existing.is_some() {
            let shape = import.writer.shape(&import.path)?;
            ensure!(
                shape.get(1..) == Some(row_shape),
                Mismatch,
                "rows of shape {row_shape:?} do not fit {}, whose shape is {shape:?}",
                import.dataset_name()
            );
        } else {
            let spec = new_dataset(&import, datatype, rows, row_shape);
            import.writer.create_dataset(&import.path, &spec)?;
        }
        (import.on_progress)(0, rows);
        Ok(Self { import, row_elements: row_shape.iter().product(), rows, rows_done: 0 })
    }

    /// The number, counted from 1, of the row that holds this element of the next block.
    pub fn row_of(&self, element: usize) -> u64 {
        self.rows_done + element as u64 / self.row_elements + 1
    }

    /// Adds whole rows, each value converted exactly to the dataset's type.
    pub fn values<T: Storable>(&mut self, elements: impl Iterator<Item = T>) -> Result<()> {
        let refusal = OnceCell::new();
        let watch = |(index, element)| Watched { element, index, refusal: &refusal };
        let elements: Vec<_> = elements.enumerate().map(watch).collect();
        if let Err(error) = self.import.writer.append(&self.import.path, &elements) {
            return Err(match refusal.get() {
                Some((index, cause)) if error.kind() == ErrorKind::Conversion => {
                    error!(Mismatch, "row {}: {cause}", self.row_of(*index)).with_source(cause.clone())
                }
                _ => error.into(),
            });
        }
        self.advance(elements.len());
        Ok(())
    }

    /// Adds `count` elements that are already as the dataset stores them.
    pub fn bytes(&mut self, bytes: &[u8], count: usize) -> Result<()> {
        self.import.writer.append_bytes(&self.import.path, bytes)?;
        self.advance(count);
        Ok(())
    }

    /// Adds rows that have no elements, and so cannot be counted from any.
    pub fn empty_rows(&mut self, rows: u64) -> Result<()> {
        let Import { writer, path, .. } = &mut self.import;
        let mut shape = writer.shape(&path)?;
        shape[0] = shape[0].saturating_add(rows);
        Ok(writer.resize(&path, &shape)?)
    }

    fn advance(&mut self, elements: usize) {
        self.rows_done += elements as u64 / self.row_elements;
        (self.import.on_progress)(self.rows_done, self.rows);
    }
}

fn new_dataset(import: &Import, datatype: &Datatype, rows: u64, row_shape: &[u64]) -> DatasetSpec {
    let with_rows = |rows| [&[rows], row_shape].concat();
    let row_bytes = row_shape.iter().product::<u64>().saturating_mul(datatype.size() as u64);
    let mut spec = DatasetSpec::new(datatype.clone(), &with_rows(0)).appendable();
    if let Some(shape) = &import.chunk_shape {
        spec = spec.chunks(shape);
    } else if let Some(length) = chunk_rows(rows, row_bytes) {
        spec = spec.chunks(&with_rows(length));
    }
    spec = match import.shuffle {
        Some(shuffle) => spec.shuffle(shuffle),
        None => spec.shuffle_if_smaller(),
    };
    spec.compression(import.compression)
}

/// A commit stores an unfinished chunk anew. So that further imports of this size waste little, a
/// chunk divides it evenly, or else is a small part of it. `None` leaves the choice to the writer.
fn chunk_rows(rows: u64, row_bytes: u64) -> Option<u64> {
    if rows == 0 || !(1..=MAX_CHUNK_BYTES).contains(&row_bytes) {
        return None;
    }
    let most = MAX_CHUNK_BYTES / row_bytes;
    let small_part = (rows / 16).clamp(MIN_CHUNK_BYTES.div_ceil(row_bytes), most);
    let divisor = (small_part..=most.min(rows)).rev().find(|&length| rows.is_multiple_of(length));
    Some(divisor.unwrap_or(small_part))
}

/// Notes which element is refused, as the writer can only name its place in the block.
struct Watched<'a, T> {
    element: T,
    index: usize,
    refusal: &'a OnceCell<(usize, h5lite::Error)>,
}

impl<T: Storable> Storable for Watched<'_, T> {
    fn datatype() -> h5lite::Result<Datatype> {
        T::datatype()
    }

    fn store(&self, slot: &mut Slot) -> h5lite::Result<()> {
        let outcome = self.element.store(slot);
        if let Err(error) = &outcome {
            self.refusal.get_or_init(|| (self.index, error.clone()));
        }
        outcome
    }
}
