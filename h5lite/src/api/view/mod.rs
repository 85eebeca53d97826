//! Some or all elements of a dataset or an attribute, and the ways to narrow them down.

mod numbers;
mod read;

use std::fmt;
use std::sync::Arc;

use smallvec::smallvec;

use super::points::Points;
use super::selection::{IntoSelection, Selection};
use crate::buffer;
use crate::datatype::{Datatype, Field};
use crate::error::Result;
use crate::read::array::Array;
use crate::read::axis::{self, Axis, PerAxis};
use crate::read::blocks::{self, BlockPlan};
use crate::read::cached_read::Caching;
use crate::read::points;
use crate::read::saturation::Saturation;

/// Some or all elements of a dataset or an attribute.
///
/// Narrowing a view with [`slice`](Self::slice), [`field`](Self::field) or
/// [`blocks`](Self::blocks) reads no elements. Reading gives them in row-major order, and touches
/// only the chunks that hold them.
#[derive(Clone)]
pub struct View {
    pub(crate) array: Arc<Array>,
    /// One for each axis of the array. A view of points has just one, which runs along their list.
    pub(crate) axes: PerAxis<Axis>,
    /// In a view of points, their indices along each axis of the array, end to end.
    pub(crate) points: Option<Arc<Vec<u64>>>,
    /// Bit `n` is set where a single index removed axis `n` from the shape.
    removed_axes: u32,
    shape: PerAxis<u64>,
    /// The field that the view is narrowed to. Its offset counts from the start of the outermost compound.
    field: Option<Arc<Field>>,
    caching: Caching,
    pub(super) saturation: Option<Saturation>,
}

impl View {
    #[inline(always)]
    pub(crate) fn new(array: Array) -> Self {
        let axes = array.dataspace.shape.iter().map(|&length| Axis::range(0..length)).collect();
        let shape = PerAxis::from_slice(&array.dataspace.shape);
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

    #[inline(always)]
    pub(super) fn with_axes(&self, axes: PerAxis<Axis>, removed_axes: u32) -> Self {
        let mut shape = PerAxis::new();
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
        // Loops do this for each row, so the axes are filled in where they stay.
        let mut view = self.with_axes(PerAxis::new(), 0);
        view.removed_axes = self.removed_axes;
        for (number, axis) in self.axes.iter().enumerate() {
            let is_removed = self.removed_axes >> number & 1 == 1;
            let Some(choice) = (if is_removed { None } else { chosen.next() }) else {
                view.axes.push(axis.clone());
                continue;
            };
            let (positions, stays) = choice?;
            view.axes.push(axis.pick(&positions));
            if stays {
                view.shape.push(positions.len());
            } else {
                view.removed_axes |= 1 << number;
            }
        }
        Ok(view)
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
                return Ok(self.with_axes(smallvec![self.axes[0].pick(&positions)], 0));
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
            Ok(Self {
                points: Some(Arc::new(coordinates)),
                ..self.with_axes(smallvec![Axis::range(0..count)], 0)
            })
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

    /// The part of this view at `positions`, which has a range for each axis of the array.
    pub(crate) fn block(&self, positions: &[std::ops::Range<u64>]) -> Self {
        let block = self.with_axes(blocks::narrow(&self.axes, positions).into(), self.removed_axes);
        Self { caching: self.caching(), ..block }
    }

    /// A view of most of the array is read in one pass, be it at once or block by block.
    fn caching(&self) -> Caching {
        if self.len() > self.array.dataspace.len() / 2 { Caching::Bypassed } else { self.caching }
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
