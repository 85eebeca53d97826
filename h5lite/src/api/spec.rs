//! The description of a dataset that is to be created.

use std::sync::Arc;

use super::slot::{Slot, encode};
use super::storable::Storable;
use crate::datatype::Datatype;
use crate::error::{Result, ensure, error};
use crate::format::message::dataspace::Dataspace;
use crate::format::message::fill::Fill;
use crate::format::volume;
use crate::write::editor::Editor;
use crate::write::elements::NewLayout;
use crate::write::graph::{HeldIn, Id};
use crate::write::layout::{Compression, Filters, Shuffle, automatic_chunk_shape};

/// The type, the shape and the storage of a new dataset.
///
/// It is contiguous unless it can grow, has filters or is given a chunk shape.
///
/// ```
/// use h5lite::{Compression, DatasetSpec};
///
/// let frames = DatasetSpec::of::<u16>(&[0, 512, 512]).appendable().compression(Compression::Deflate(1));
/// ```
#[derive(Clone)]
#[must_use]
pub struct DatasetSpec {
    datatype: Result<Datatype>,
    /// `None` for a null dataspace.
    shape: Option<Vec<u64>>,
    max_shape: Vec<Option<u64>>,
    chunk_shape: Option<Vec<u64>>,
    is_compact: bool,
    filters: Filters,
    fill: Option<FillValue>,
}

#[derive(Clone)]
struct FillValue(Arc<dyn Storable + Send + Sync>);

impl Storable for FillValue {
    fn datatype() -> Result<Datatype> {
        crate::Value::datatype()
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        self.0.store(slot)
    }
}

impl DatasetSpec {
    /// A dataset of this type and shape. The empty shape makes a scalar.
    pub fn new(datatype: Datatype, shape: &[u64]) -> Self {
        Self::with(Ok(datatype), shape)
    }

    /// A dataset of the type that `T` is stored as.
    pub fn of<T: Storable>(shape: &[u64]) -> Self {
        Self::with(T::datatype(), shape)
    }

    /// A dataset with a type but no element, not even the one of a scalar.
    pub fn null(datatype: Datatype) -> Self {
        Self { shape: None, ..Self::new(datatype, &[]) }
    }

    fn with(datatype: Result<Datatype>, shape: &[u64]) -> Self {
        Self {
            datatype,
            shape: Some(shape.to_vec()),
            max_shape: shape.iter().copied().map(Some).collect(),
            chunk_shape: None,
            is_compact: false,
            filters: Filters::default(),
            fill: None,
        }
    }

    /// The shape that it may grow to, with `None` for an unlimited axis.
    pub fn max_shape(mut self, max_shape: &[Option<u64>]) -> Self {
        self.max_shape = max_shape.to_vec();
        self
    }

    /// Makes the first axis unlimited.
    pub fn appendable(mut self) -> Self {
        self.max_shape.splice(..self.max_shape.len().min(1), [None]);
        self
    }

    /// The shape of a chunk. Without one, a chunk has up to 1 MiB, or 256 KiB along an unlimited axis.
    pub fn chunks(mut self, shape: &[u64]) -> Self {
        self.chunk_shape = Some(shape.to_vec());
        self
    }

    /// Keeps the elements in the dataset's header. They must take less than 64 KiB.
    pub fn compact(mut self) -> Self {
        self.is_compact = true;
        self
    }

    /// Compresses each chunk.
    pub fn compression(mut self, compression: Compression) -> Self {
        self.filters.compression = compression;
        self
    }

    /// Whether the bytes of a chunk are grouped by their place in the element, which helps numbers
    /// compress. By default they are if the dataset is compressed.
    pub fn shuffle(mut self, shuffle: bool) -> Self {
        self.filters.shuffle = shuffle.into();
        self
    }

    /// Shuffles a compressed dataset unless a sample of the first chunks gets larger by it. A commit
    /// that comes before any chunk keeps shuffle.
    pub fn shuffle_if_smaller(mut self) -> Self {
        self.filters.shuffle = Shuffle::IfSmaller;
        self
    }

    /// Whether each chunk gets a checksum.
    pub fn fletcher32(mut self, fletcher32: bool) -> Self {
        self.filters.fletcher32 = fletcher32;
        self
    }

    /// What never-written elements read as, in place of zeros and empty strings.
    pub fn fill_value(mut self, value: impl Storable + Send + Sync + 'static) -> Self {
        self.fill = Some(FillValue(Arc::new(value)));
        self
    }

    /// Starts the dataset `id`, which nothing links to yet.
    pub(crate) fn start(&self, editor: &mut Editor, id: Id) -> Result<()> {
        let datatype = self.datatype.clone()?.for_sizes(editor.space.sizes());
        let space = match &self.shape {
            Some(shape) => Dataspace::simple(shape, &self.max_shape)?,
            None => Dataspace::NULL,
        };
        let layout = self.layout(&datatype, &space)?;
        let fill = encode(editor, (id, HeldIn::Elements), &datatype, self.fill.as_slice())?.into_owned();
        editor.add_dataset(id, datatype, space, Fill::new(self.fill.is_some().then_some(fill)), layout)
    }

    fn layout(&self, datatype: &Datatype, space: &Dataspace) -> Result<NewLayout> {
        if self.chunk_shape.is_none() && self.filters.is_empty() && !space.can_grow() {
            return Ok(if self.is_compact { NewLayout::Compact } else { NewLayout::Contiguous });
        }
        let needs = "chunks, filters and room to grow";
        ensure!(!self.is_compact, InvalidInput, "{needs} are not for a compact dataset");
        ensure!(!space.shape.is_empty(), InvalidInput, "{needs} are not for a dataset without axes");
        let shape = self.chunk_shape.clone().unwrap_or_else(|| automatic_chunk_shape(space, datatype.size));
        let fits =
            |(&length, max): (&u64, &Option<u64>)| length > 0 && max.is_none_or(|max| length <= max.max(1));
        let is_valid = shape.len() == space.shape.len() && shape.iter().zip(&space.max_shape).all(fits);
        ensure!(
            is_valid,
            InvalidInput,
            "the chunk shape {shape:?} does not fit the shape {:?} and its maximum",
            space.shape
        );
        let size = volume(&shape)
            .and_then(|count| count.checked_mul(datatype.size as u64))
            .filter(|&size| size < 1 << 32);
        let size = size.ok_or_else(|| error!(InvalidInput, "a chunk must be smaller than 4 GiB"))?;
        let filters = self.filters.specs(datatype.size, size)?;
        Ok(NewLayout::Chunked { shape, filters, shuffle: self.filters.shuffle })
    }
}
