//! Some or all elements of a dataset or an attribute, and the ways to read them.

use std::fmt;
use std::sync::Arc;

use super::element::{Element, Raw};
use super::points::Points;
use super::selection::{IntoSelection, Selection};
use super::strings::{Strings, StringsBuilder};
use crate::buffer;
use crate::datatype::{Datatype, Field};
use crate::error::{Result, ensure};
use crate::read::array::{Array, DataLayout};
use crate::read::axis::{self, Axis};
use crate::read::blocks::{self, BlockPlan};
use crate::read::cached_read::Caching;
use crate::read::heaps::Heaps;
use crate::read::points;
use crate::read::saturation::Saturation;

/// Up to this many stored bytes are read at once, without a plan of blocks.
const SMALL_VIEW_SIZE: u64 = 1 << 20;
/// Points whose elements are no larger than this take about as much memory as their indices do.
const SMALL_POINT_SIZE: usize = 32;

/// Some or all elements of a dataset or an attribute.
///
/// Narrowing a view with [`slice`](Self::slice), [`field`](Self::field) or
/// [`blocks`](Self::blocks) reads no elements. Reading gives them in row-major order, and touches
/// only the chunks that hold them.
#[derive(Clone)]
pub struct View {
    pub(crate) array: Arc<Array>,
    /// One for each axis of the array. A view of points has just one, which runs along their list.
    pub(crate) axes: Vec<Axis>,
    /// In a view of points, their indices along each axis of the array, end to end.
    pub(crate) points: Option<Arc<Vec<u64>>>,
    /// Bit `n` is set where a single index removed axis `n` from the shape.
    removed_axes: u32,
    shape: Vec<u64>,
    /// The field that the view is narrowed to. Its offset counts from the start of the outermost compound.
    field: Option<Arc<Field>>,
    caching: Caching,
    pub(super) saturation: Option<Saturation>,
}

impl View {
    #[inline]
    pub(crate) fn new(array: Array) -> Self {
        let axes = Axis::whole(&array.dataspace.shape);
        let shape = array.dataspace.shape.clone();
        Self {
            array: Arc::new(array),
            axes,
            points: None,
            removed_axes: 0,
            shape,
            field: None,
            caching: Caching::Allowed,
            saturation: None,
        }
    }

    #[inline]
    pub(super) fn with_axes(&self, axes: Vec<Axis>, removed_axes: u32) -> Self {
        let mut shape = Vec::with_capacity(axes.len() - removed_axes.count_ones() as usize);
        for (number, axis) in axes.iter().enumerate() {
            if removed_axes >> number & 1 == 0 {
                shape.push(axis.len());
            }
        }
        Self {
            array: Arc::clone(&self.array),
            axes,
            points: self.points.clone(),
            removed_axes,
            shape,
            field: self.field.clone(),
            caching: self.caching,
            saturation: self.saturation.clone(),
        }
    }

    /// Runs `work`, and says in its error which object this is.
    pub(crate) fn located<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        work().map_err(|error| self.array.locate(error))
    }

    /// The path of the dataset, or `/path@name` for an attribute.
    pub fn path(&self) -> &str {
        &self.array.path
    }

    /// The type of the elements.
    pub fn datatype(&self) -> &Datatype {
        self.field.as_ref().map_or(&self.array.datatype, |field| &field.datatype)
    }

    /// The length of each axis. It is empty for a scalar and for a null dataspace.
    pub fn shape(&self) -> &[u64] {
        &self.shape
    }

    /// Whether the dataspace is null: without axes and, unlike a scalar, without an element.
    pub fn is_null(&self) -> bool {
        self.array.dataspace.is_null
    }

    /// The number of elements.
    pub fn len(&self) -> u64 {
        if self.is_null() { 0 } else { axis::count(&self.axes) }
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Narrows the view to a [`Selection`]: `5`, `2..8`, `(.., 3)`, a list of
    /// rows, or text such as `"0:10,::2"`.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `IndexOutOfRange` if a single index or one in a list lies outside its
    /// axis, or with `BadSelection` if the selection is malformed or has too many axes.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset("table", &h5lite::DatasetSpec::of::<u8>(&[2, 3]))?;
    /// # writer.write("table", &[1u8, 2, 3, 4, 5, 6])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// let table = file.dataset("table")?; // [[1, 2, 3], [4, 5, 6]]
    /// assert_eq!(table.slice((.., 1))?.read::<u8>()?, [2, 5]);
    /// assert_eq!(table.slice("-1,::2")?.read::<u8>()?, [4, 6]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn slice(&self, selection: impl IntoSelection) -> Result<Self> {
        self.located(|| self.select(&selection.into_selection()?))
    }

    fn select(&self, selection: &Selection) -> Result<Self> {
        let mut chosen = selection.resolve_each(&self.shape)?;
        let mut axes = Vec::with_capacity(self.axes.len());
        let mut removed_axes = self.removed_axes;
        for (number, axis) in self.axes.iter().enumerate() {
            let is_removed = self.removed_axes >> number & 1 == 1;
            match if is_removed { None } else { chosen.next() } {
                Some(choice) => {
                    let (positions, stays) = choice?;
                    axes.push(axis.pick(&positions));
                    removed_axes |= u32::from(!stays) << number;
                }
                None => axes.push(axis.clone()),
            }
        }
        Ok(self.with_axes(axes, removed_axes))
    }

    /// Narrows the view to single elements, given as a list or by a mask. The result has one axis.
    ///
    /// Reading it decodes each chunk that holds a point once, in whatever order the points are.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `IndexOutOfRange` if a point lies outside the view's shape, with
    /// `BadSelection` if it has another number of axes, or with `WrongShape` for a mask of another shape.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset("table", &h5lite::DatasetSpec::of::<u8>(&[2, 3]))?;
    /// # writer.write("table", &[1u8, 2, 3, 4, 5, 6])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// use h5lite::Points;
    ///
    /// let table = file.dataset("table")?; // [[1, 2, 3], [4, 5, 6]]
    /// assert_eq!(table.points(&Points::new(2, [1, 2, 0, 0])?)?.read::<u8>()?, [6, 1]);
    /// let mask = Points::from_mask(&[3], &[true, false, true])?;
    /// assert_eq!(table.slice(1)?.points(&mask)?.read::<u8>()?, [4, 6]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn points(&self, points: &Points) -> Result<Self> {
        self.located(|| {
            points.check_within(&self.shape)?;
            if self.points.is_some() {
                let positions = Axis::List(points.iter().map(|point| point[0]).collect());
                return Ok(self.with_axes(vec![self.axes[0].pick(&positions)], 0));
            }
            let count = points.len() as u64;
            let mut coordinates = buffer::with_capacity(count.saturating_mul(self.axes.len() as u64))?;
            for point in points.iter() {
                let mut positions = point.iter();
                for (number, axis) in self.axes.iter().enumerate() {
                    let is_kept = self.removed_axes >> number & 1 == 0;
                    let position = if is_kept { positions.next() } else { None };
                    coordinates.push(axis.at(position.copied().unwrap_or(0)));
                }
            }
            Ok(Self { points: Some(Arc::new(coordinates)), ..self.with_axes(vec![Axis::range(0..count)], 0) })
        })
    }

    /// Narrows the view to one field of its compound elements.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingField` if the elements have no such field, or are not compound.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// h5lite::compound! {
    ///     struct Hit { x: u16, time: f64 }
    /// }
    /// writer.create_dataset_from("hits", &[Hit { x: 7, time: 0.5 }, Hit { x: 9, time: 1.5 }])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("hits")?.field("x")?.read::<u16>()?, [7, 9]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn field(&self, name: &str) -> Result<Self> {
        let field = self.located(|| self.datatype().field(name))?;
        let offset = field.offset + self.field.as_ref().map_or(0, |outer| outer.offset);
        Ok(Self { field: Some(Arc::new(Field { offset, ..field.clone() })), ..self.clone() })
    }

    /// Cuts the view into blocks of a few megabytes that follow each other in row-major order, to
    /// read any amount of data in bounded memory.
    ///
    /// # Errors
    ///
    /// `Limit` if reading the whole view would exceed one of the [`Limits`](crate::Limits), and another
    /// [read error](crate::ErrorKind) for damage that shows before any element is read.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset_from("counts", &[3u16, 1, 4])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// let mut total = 0;
    /// for block in file.dataset("counts")?.blocks()? {
    ///     total += block.read::<u64>()?.iter().sum::<u64>();
    /// }
    /// assert_eq!(total, 8);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn blocks(&self) -> Result<Blocks> {
        self.blocks_of(0)
    }

    /// Like [`blocks`](Self::blocks), where each element will take `element_size` bytes of memory
    /// once it is read, so that blocks of [`Value`](crate::Value)s or strings are small enough too.
    ///
    /// # Errors
    ///
    /// As for [`blocks`](Self::blocks).
    pub fn blocks_of(&self, element_size: usize) -> Result<Blocks> {
        self.located(|| self.check_read())?;
        Ok(self.unchecked_blocks(element_size))
    }

    /// Like [`blocks`](Self::blocks), to read in steps what fits into memory, as to show progress. A block has
    /// about `size` bytes, or as many more as it takes to decode each chunk only once.
    ///
    /// # Errors
    ///
    /// As for [`blocks`](Self::blocks).
    pub fn steps(&self, size: u64) -> Result<Blocks> {
        self.located(|| self.check_read())?;
        let plan =
            BlockPlan::within(&self.array, &self.axes, self.array.datatype.size as u64, size..u64::MAX);
        Ok(Blocks { view: self.clone(), plan })
    }

    fn unchecked_blocks(&self, element_size: usize) -> Blocks {
        let plan = BlockPlan::new(&self.array, &self.axes, element_size.max(self.array.datatype.size) as u64);
        Blocks { view: self.clone(), plan }
    }

    pub(crate) fn check_read(&self) -> Result<()> {
        match self.points {
            _ if self.is_empty() => Ok(()),
            Some(_) => points::check_read(&self.array, self.len()),
            None => self.array.check_read(&self.axes),
        }
    }

    /// Fills `output` with the whole elements as they are stored, whichever field is chosen.
    fn read_elements(&self, output: &mut [u8]) -> Result<()> {
        let Some(all) = &self.points else { return self.array.read_with(self.caching(), &self.axes, output) };
        let rank = self.array.dataspace.shape.len();
        if self.axes[0] == Axis::range(0..(all.len() / rank) as u64) {
            return points::read(&self.array, all, output);
        }
        let mut chosen = buffer::with_capacity(self.len() * rank as u64)?;
        for position in self.axes[0].indices() {
            chosen.extend_from_slice(&all[position as usize * rank..][..rank]);
        }
        points::read(&self.array, &chosen, output)
    }

    /// The part of this view at `positions`, which has a range for each axis of the array.
    pub(crate) fn block(&self, positions: &[std::ops::Range<u64>]) -> Self {
        let block = self.with_axes(blocks::narrow(&self.axes, positions), self.removed_axes);
        Self { caching: self.caching(), ..block }
    }

    /// A view of most of the array is read in one pass, be it at once or block by block.
    fn caching(&self) -> Caching {
        if self.len() > self.array.dataspace.len() / 2 { Caching::Bypassed } else { self.caching }
    }

    /// What the decoders of one read need besides the stored elements.
    fn heaps(&self) -> Heaps<'_> {
        let mut heaps = Heaps::new(&self.array.source);
        heaps.saturation = self.saturation.as_ref();
        heaps
    }

    /// Reads all elements as `T`. A value that `T` cannot hold exactly is an error, unless the view is
    /// [`saturating`](Self::saturating).
    ///
    /// # Errors
    ///
    /// - `Conversion` with the reason `WrongType` if the stored type cannot be read as `T`, with
    ///   `InexactValue` if one value would change, or with `WrongShape` if a list does not fit `[T; N]`.
    /// - `NotFound` with `MissingField` if `T` is a struct with a field that is not stored.
    /// - `Unsupported` with `MissingFilter` if a chunk needs a filter that is not available.
    /// - `Limit` if one of the [`Limits`](crate::Limits) would be exceeded, or memory runs out.
    /// - `NotFound` or `Denied` if the elements lie in a raw file that is missing, or in any file outside
    ///   the allowed folders.
    /// - Another [read error](crate::ErrorKind) if the file is damaged. A chunk that does not decode has
    ///   the reason `FilterFailed`, and a source of a virtual dataset `UnreadableSource`.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset_from("counts", &[3u16, 300])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// let counts = file.dataset("counts")?;
    /// assert_eq!(counts.read::<f64>()?, [3.0, 300.0]);
    /// assert_eq!(counts.read::<u8>().unwrap_err().reason(), Some(h5lite::Reason::InexactValue));
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn read<T: Element>(&self) -> Result<Vec<T>> {
        self.located(|| {
            if let Some(plain) = T::PLAIN.filter(|plain| plain.is_stored_as(self.datatype())) {
                self.check_read()?;
                let mut elements = plain.zeroed(self.len())?;
                self.read_native(plain.bytes(&mut elements))?;
                return Ok(elements);
            }
            if let Some(plain) = T::PLAIN
                && let Some(widen) = (plain.widening)(self.datatype())
            {
                self.check_read()?;
                let mut elements = plain.zeroed(self.len())?;
                self.read_widened(widen, size_of::<T>(), plain.bytes(&mut elements))?;
                return Ok(elements);
            }
            let decoder = T::decoder(self.datatype())?;
            self.check_read()?;
            let mut elements = buffer::with_capacity(self.len())?;
            self.for_each_block(|bytes, heaps| decoder.decode_all(bytes, heaps, &mut elements))?;
            Ok(elements)
        })
    }

    /// Like [`read`](Self::read), into a buffer that has just the right length.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), and `InvalidInput` with the reason `WrongShape` for a buffer of another
    /// length.
    pub fn read_into<T: Element>(&self, output: &mut [T]) -> Result<()> {
        self.located(|| {
            let room = output.len();
            let needed = self.len();
            ensure!(
                room as u64 == needed,
                InvalidInput(WrongShape),
                "the buffer has {room} elements, but {needed} are selected"
            );
            if let Some(plain) = T::PLAIN.filter(|plain| plain.is_stored_as(self.datatype())) {
                return self.read_native(plain.bytes(output));
            }
            if let Some(plain) = T::PLAIN
                && let Some(widen) = (plain.widening)(self.datatype())
            {
                return self.read_widened(widen, size_of::<T>(), plain.bytes(output));
            }
            let decoder = T::decoder(self.datatype())?;
            let mut slots = output.iter_mut();
            let mut elements = Vec::new();
            self.for_each_block(|bytes, heaps| {
                decoder.decode_all(bytes, heaps, &mut elements)?;
                for (element, slot) in elements.drain(..).zip(&mut slots) {
                    *slot = element;
                }
                Ok(())
            })
        })
    }

    /// Like [`read`](Self::read), one element at a time. Only a block of stored bytes is in memory,
    /// however large the elements are once decoded. A block that cannot be read is one error item.
    ///
    /// # Errors
    ///
    /// As for [`Element::decoder`] and [`blocks`](Self::blocks). The other errors of [`read`](Self::read)
    /// come as items.
    pub fn iter<T: Element>(&self) -> Result<impl Iterator<Item = Result<T>>> {
        let decoder = self.located(|| T::decoder(self.datatype()))?;
        let mut blocks = self.blocks()?;
        let mut stored = Vec::new();
        // The part of `stored` that is still to be decoded.
        let mut unread = 0..0;
        let mut heaps = self.heaps();
        let size = self.datatype().size;
        Ok(std::iter::from_fn(move || {
            let block = if unread.is_empty() { Some(blocks.next()?) } else { None };
            Some(self.located(|| {
                if let Some(block) = block {
                    unread = 0..block.read_stored(&mut stored)?.len();
                }
                unread.start += size;
                decoder.decode(&mut Raw::new(&stored[unread.start - size..unread.start], &mut heaps))
            }))
        }))
    }

    /// Reads the one element of a scalar, or of any other view that has just one.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), and `InvalidInput` with the reason `WrongShape` unless there is exactly
    /// one element.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset_from("counts", &[3u16, 1, 4])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("counts")?.slice(-1)?.read_scalar::<u16>()?, 4);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn read_scalar<T: Element>(&self) -> Result<T> {
        self.located(|| {
            ensure!(self.len() == 1, InvalidInput(WrongShape), "it has {} elements, not one", self.len());
            // This is how nearly every attribute is read, so it costs no copy.
            if let DataLayout::Inline(bytes) = &self.array.layout
                && bytes.len() == self.datatype().size
            {
                if let Some(element) = T::PLAIN.and_then(|plain| plain.as_it_is(self.datatype(), bytes)) {
                    return Ok(element);
                }
                return T::decoder(self.datatype())?.decode(&mut Raw::new(bytes, &mut self.heaps()));
            }
            let decoder = T::decoder(self.datatype())?;
            let mut bytes = Vec::new();
            self.check_read()?;
            decoder.decode(&mut Raw::new(self.read_stored(&mut bytes)?, &mut self.heaps()))
        })
    }

    /// Reads fixed or variable strings into one buffer. Text that is not UTF-8 is an error;
    /// [`Value`](crate::Value) reads any.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read) of `String`: `Conversion` has the reason `WrongType` if the elements are
    /// not text, and `InexactValue` if one is not UTF-8.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset_from("elements", &["Fe", "Ni"])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// let elements = file.dataset("elements")?.read_strings()?;
    /// assert_eq!(elements.iter().collect::<Vec<_>>(), ["Fe", "Ni"]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn read_strings(&self) -> Result<Strings> {
        self.located(|| {
            let datatype = self.datatype();
            ensure!(datatype.is_string(), Conversion(WrongType), "{datatype} is not text");
            self.check_read()?;
            let mut strings = StringsBuilder::new(self.len())?;
            self.for_each_block(|bytes, heaps| {
                for element in bytes.chunks_exact(datatype.size) {
                    strings.push(heaps.string(element, datatype)?)?;
                }
                Ok(())
            })?;
            strings.finish()
        })
    }

    /// Reads the elements exactly as they are stored, with their byte order and padding. Types that
    /// point elsewhere in the file, such as variable strings, are refused.
    ///
    /// # Errors
    ///
    /// `Conversion` with the reason `WrongType` for such a type, and otherwise as for [`read`](Self::read).
    pub fn read_bytes(&self) -> Result<Vec<u8>> {
        self.located(|| {
            let size = self.size_as_bytes()?;
            self.check_read()?;
            let mut bytes = buffer::zeroed(size)?;
            self.read_packed(&mut bytes)?;
            Ok(bytes)
        })
    }

    /// Like [`read_bytes`](Self::read_bytes), into a buffer that has just the right length.
    ///
    /// # Errors
    ///
    /// As for [`read_bytes`](Self::read_bytes), and `InvalidInput` with the reason `WrongShape` for a buffer
    /// of another length.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset_from("counts", &[3u16, 256])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// let mut bytes = [0; 4];
    /// file.dataset("counts")?.read_bytes_into(&mut bytes)?; // [3, 256] as u16
    /// assert_eq!(bytes, [3, 0, 0, 1]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn read_bytes_into(&self, output: &mut [u8]) -> Result<()> {
        self.located(|| {
            let room = output.len();
            let needed = self.size_as_bytes()?;
            ensure!(
                room as u64 == needed,
                InvalidInput(WrongShape),
                "the buffer has {room} bytes, but {needed} are selected"
            );
            self.read_packed(output)
        })
    }

    /// The size of all elements, if their bytes can be handed out.
    fn size_as_bytes(&self) -> Result<u64> {
        let datatype = self.datatype();
        ensure!(
            !datatype.has_pointers(),
            Conversion(WrongType),
            "the bytes of {datatype} mean nothing outside the file"
        );
        Ok(self.len().saturating_mul(datatype.size as u64))
    }

    /// Reads plain numbers, and puts them in the processor's byte order.
    fn read_native(&self, output: &mut [u8]) -> Result<()> {
        self.read_packed(output)?;
        if self.datatype().byte_order() != Some(crate::ByteOrder::NATIVE) {
            buffer::swap_bytes(output, self.datatype().size);
        }
        Ok(())
    }

    /// Reads the stored elements, or the chosen field of each, end to end into `output`.
    fn read_packed(&self, mut output: &mut [u8]) -> Result<()> {
        if self.field.is_none() {
            return self.read_elements(output);
        }
        self.for_each_block(|bytes, _| {
            let (piece, rest) = std::mem::take(&mut output).split_at_mut(bytes.len());
            piece.copy_from_slice(bytes);
            output = rest;
            Ok(())
        })
    }

    /// Reads the stored elements into `scratch`. The view must have passed `check_read`.
    pub(crate) fn read_stored<'a>(&self, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let size = self.array.datatype.size;
        let bytes = buffer::reuse(scratch, self.len().saturating_mul(size as u64))?;
        self.read_elements(bytes)?;
        let Some(field) = &self.field else { return Ok(bytes) };
        Ok(buffer::pack_field(bytes, size, field.range()))
    }

    /// Whether the stored elements are so few that cutting them into blocks is a waste.
    pub(crate) fn is_small(&self) -> bool {
        let size = self.array.datatype.size;
        // Each block of scattered points could decode every chunk anew.
        let has_small_points = self.points.is_some() && size <= SMALL_POINT_SIZE;
        has_small_points || self.len().saturating_mul(size as u64) <= SMALL_VIEW_SIZE
    }

    /// Lends the stored elements to `inspect`, a block at a time.
    pub(crate) fn for_each_block(
        &self,
        mut inspect: impl FnMut(&[u8], &mut Heaps) -> Result<()>,
    ) -> Result<()> {
        let mut scratch = Vec::new();
        let mut heaps = self.heaps();
        if self.is_small() {
            return inspect(self.read_stored(&mut scratch)?, &mut heaps);
        }
        for block in self.unchecked_blocks(0) {
            inspect(block.read_stored(&mut scratch)?, &mut heaps)?;
        }
        Ok(())
    }
}

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<{:?} {:?} of {}>", self.path(), self.shape, self.datatype())
    }
}

/// An iterator over the parts of a view, from [`View::blocks`].
pub struct Blocks {
    view: View,
    plan: BlockPlan,
}

impl Iterator for Blocks {
    type Item = View;

    fn next(&mut self) -> Option<View> {
        self.plan.next().map(|positions| self.view.block(&positions))
    }
}
