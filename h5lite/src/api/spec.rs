//! The description of a dataset or a group that is to be created.

use std::sync::Arc;

use super::mapping::VirtualMapping;
use super::reference::Reference;
use super::slot::{Slot, encode};
use super::storable::Storable;
use crate::datatype::Datatype;
use crate::error::{Result, ensure};
use crate::filter::parameters::NewChunks;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::fill::Fill;
use crate::format::object_header::Settings;
use crate::format::volume;
use crate::write::editor::Editor;
use crate::write::elements::NewLayout;
use crate::write::external::NewSegment;
use crate::write::graph::{HeldIn, Id};
use crate::write::layout::{Compression, Filters, Shuffle, automatic_chunk_shape};

/// The settings of a new group, for [`Writer::create_group_with`](crate::Writer::create_group_with).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct GroupSpec {
    pub(super) tracks_order: Option<bool>,
}

impl GroupSpec {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether it records the order in which its links and attributes are created, whatever its parent and
    /// the [writer](crate::WriteOptions::track_order) do. netCDF cannot write to a group that does not.
    pub fn track_order(mut self, track: bool) -> Self {
        self.tracks_order = Some(track);
        self
    }
}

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
    is_chunked: bool,
    is_compact: bool,
    filters: Filters,
    fill: Option<FillValue>,
    committed_type: Option<Reference>,
    tracks_order: Option<bool>,
    external: Vec<NewSegment>,
    /// `None` unless it is virtual.
    mappings: Option<Vec<VirtualMapping>>,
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
            is_chunked: false,
            is_compact: false,
            filters: Filters::default(),
            fill: None,
            committed_type: None,
            tracks_order: None,
            external: Vec::new(),
            mappings: None,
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
        self.is_chunked = true;
        self.chunk_shape = Some(shape.to_vec());
        self
    }

    /// Stores it in chunks, even if it has no filter and cannot grow.
    pub fn chunked(mut self) -> Self {
        self.is_chunked = true;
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
    /// compress. By default they are if the dataset is compressed, unless with szip, bitshuffle, Blosc
    /// or scale-offset.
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

    /// Stores numbers as their distance from the smallest of their chunk, in as few bits as that takes.
    ///
    /// **Floats are rounded** to `factor` decimals. For integers, `factor` is the number of bits that libhdf5
    /// cuts them to when it writes, with 0 for as many as they need. h5lite never cuts an integer.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// let spec = h5lite::DatasetSpec::of::<f64>(&[2]).scale_offset(1);
    /// writer.create_dataset_with("volts", &spec, &[0.52, 1.47])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("volts")?.read::<f64>()?, [0.5, 1.5]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn scale_offset(mut self, factor: i32) -> Self {
        self.filters.scale_offset = Some(factor);
        self
    }

    /// Adds a filter by its registered number, after any compression and before the checksum.
    ///
    /// `parameters` are what h5py takes as `compression_opts`, and what `hdf5plugin` gives. For the filters
    /// that h5lite knows, it adds what depends on the dataset, as libhdf5 does. Any other filter is stored as
    /// given, and the dataset then takes only [raw chunks](crate::Writer::write_chunk).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// // `hdf5plugin.Blosc(cname="zstd", clevel=3, shuffle=Blosc.BITSHUFFLE)`
    /// let spec = h5lite::DatasetSpec::of::<u16>(&[100]).filter(32001, &[0, 0, 0, 0, 3, 2, 5]);
    /// writer.create_dataset("counts", &spec)?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("counts")?.filters()[0].parameters, [2, 2, 2, 200, 3, 2, 5]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn filter(mut self, id: u16, parameters: &[u32]) -> Self {
        self.filters.others.push((id, parameters.to_vec()));
        self
    }

    /// Uses a [committed datatype](crate::Writer::create_datatype) of the same file, in place of the type
    /// that was given.
    pub fn committed_type(mut self, datatype: Reference) -> Self {
        self.committed_type = Some(datatype);
        self
    }

    /// Whether it records the order in which its attributes are created, whatever the
    /// [writer](crate::WriteOptions::track_order) does.
    pub fn track_order(mut self, track: bool) -> Self {
        self.tracks_order = Some(track);
        self
    }

    /// Makes it virtual: it stores no elements, and shows those of other datasets. What no mapping covers,
    /// or what lacks its source, reads as the fill value.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// use h5lite::{DatasetSpec, VirtualMapping};
    ///
    /// writer.create_dataset_from("left", &[1, 2, 3])?;
    /// let mapping = VirtualMapping::new(".", "left", &[3]).source(1..).target(..2);
    /// writer.create_dataset("all", &DatasetSpec::of::<i32>(&[3]).fill_value(-1).mappings([mapping]))?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("all")?.read::<i32>()?, [2, 3, -1]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn mappings(mut self, mappings: impl IntoIterator<Item = VirtualMapping>) -> Self {
        self.mappings.get_or_insert_default().extend(mappings);
        self
    }

    /// Keeps the next `size` bytes of the elements in a raw file, from `offset` on. `None` takes all the
    /// rest. Call it once for each stretch.
    ///
    /// **A commit cannot cover these files.** A write changes them at once and in place, and creates them if
    /// need be. Snapshots see it, dropping the writer does not undo it, and a crash can leave half of it. A
    /// commit only syncs them.
    ///
    /// The file must lie below the folder of the HDF5 file, or in one that is
    /// [allowed](crate::OpenOptions::allow_folder). A relative name starts from that folder, but libhdf5
    /// starts from its working directory unless its prefix for external files is `${ORIGIN}`.
    ///
    /// # Examples
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// let mut writer = h5lite::Writer::create(folder.path().join("run.h5"))?;
    /// let spec = h5lite::DatasetSpec::of::<u8>(&[3]).external("counts.raw", 0, None);
    /// writer.create_dataset_with("counts", &spec, &[3u8, 1, 4])?;
    /// assert_eq!(std::fs::read(folder.path().join("counts.raw"))?, [3, 1, 4]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn external(mut self, file: &str, offset: u64, size: Option<u64>) -> Self {
        self.external.push(NewSegment { name: file.to_owned(), offset, size });
        self
    }

    /// Starts the dataset `id`, which nothing links to yet. Returns the committed datatype that it is to
    /// use once it has its link.
    pub(crate) fn start(&self, editor: &mut Editor, id: Id) -> Result<Option<Id>> {
        let committed_type =
            self.committed_type.as_ref().map(|datatype| datatype.object_in(editor)).transpose()?;
        let datatype = match committed_type {
            Some(committed) => editor.type_to_use(committed)?,
            None => self.datatype.clone()?.for_sizes(editor.space.sizes()),
        };
        let space = match &self.shape {
            Some(shape) => Dataspace::simple(shape, &self.max_shape)?,
            None => Dataspace::NULL,
        };
        self.check_storage()?;
        let fill = encode(editor, (id, HeldIn::Elements), &datatype, self.fill.as_slice())?.into_owned();
        let fill = Fill::new(self.fill.is_some().then_some(fill));
        if let Some(mappings) = &self.mappings {
            let mappings =
                mappings.iter().map(|mapping| mapping.resolve(&space.shape)).collect::<Result<_>>()?;
            editor.add_virtual_dataset(id, datatype, space, fill, mappings)?;
        } else if !self.external.is_empty() {
            editor.add_external_dataset(id, datatype, space, &self.external)?;
        } else {
            let layout = self.layout(&datatype, &space, &fill)?;
            editor.add_dataset(id, datatype, space, fill, layout)?;
        }
        if let Some(tracks_order) = self.tracks_order {
            editor.set_settings(id, Settings::tracking_order(tracks_order))?;
        }
        Ok(committed_type)
    }

    /// Refuses settings that have no meaning for elements that lie elsewhere.
    fn check_storage(&self) -> Result<()> {
        let is_virtual = self.mappings.is_some();
        let is_external = !self.external.is_empty();
        let is_stored_here = self.is_compact || self.is_chunked || !self.filters.is_empty();
        ensure!(
            [is_virtual, is_external, is_stored_here].into_iter().filter(|&is_chosen| is_chosen).count() <= 1,
            InvalidInput,
            "a dataset is virtual, or in external files, or stored here: compact, in chunks or filtered"
        );
        ensure!(
            !is_external || self.fill.is_none(),
            InvalidInput,
            "external files read as they are, so a fill value would never show"
        );
        Ok(())
    }

    fn layout(&self, datatype: &Datatype, space: &Dataspace, fill: &Fill) -> Result<NewLayout> {
        if !self.is_chunked && self.filters.is_empty() && !space.can_grow() {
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
        let size = volume(&shape).and_then(|count| count.checked_mul(datatype.size as u64));
        ensure!(size.is_some_and(|size| size < 1 << 32), InvalidInput, "a chunk must be smaller than 4 GiB");
        let filters = self.filters.specs(&NewChunks { datatype, shape: &shape, fill: fill.applied() })?;
        Ok(NewLayout::Chunked { shape, filters, shuffle: self.filters.shuffle })
    }
}
