//! Some or all elements of a dataset or an attribute, and the ways to read them.

use std::fmt;
use std::sync::Arc;

use super::element::{Element, Raw};
use super::selection::IntoSelection;
use super::strings::{Strings, StringsBuilder};
use crate::buffer;
use crate::datatype::{Datatype, Field};
use crate::error::{Result, ensure};
use crate::read::array::Array;
use crate::read::axis::{self, Axis};
use crate::read::blocks::{self, BlockPlan};
use crate::read::heaps::Heaps;

/// Some or all elements of a dataset or an attribute.
///
/// Narrowing a view with [`slice`](Self::slice), [`field`](Self::field) or
/// [`blocks`](Self::blocks) reads no elements. Reading gives them in row-major order, and touches
/// only the chunks that hold them.
#[derive(Clone)]
pub struct View {
    pub(crate) array: Arc<Array>,
    /// One for each axis of the array.
    pub(crate) axes: Vec<Axis>,
    /// Bit `n` is set where a single index removed axis `n` from the shape.
    removed_axes: u32,
    shape: Vec<u64>,
    /// With its offset in the whole element.
    field: Option<Arc<Field>>,
}

impl View {
    pub(crate) fn new(array: Array) -> Self {
        let (axes, shape) = (Axis::whole(&array.dataspace.shape), array.dataspace.shape.clone());
        Self { array: Arc::new(array), axes, removed_axes: 0, shape, field: None }
    }

    fn with_axes(&self, axes: Vec<Axis>, removed_axes: u32) -> Self {
        let kept = axes.iter().enumerate().filter(|(axis, _)| removed_axes >> axis & 1 == 0);
        let shape = kept.map(|(_, axis)| axis.len()).collect();
        Self { array: Arc::clone(&self.array), axes, removed_axes, shape, field: self.field.clone() }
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

    /// Narrows the view to a [`Selection`](crate::Selection): `5`, `2..8`, `(.., 3)`, a list of
    /// rows, or text such as `"0:10,::2"`.
    pub fn slice(&self, selection: impl IntoSelection) -> Result<Self> {
        let chosen = self.located(|| selection.into_selection()?.resolve(&self.shape))?;
        let (mut axes, mut removed_axes) = (self.axes.clone(), self.removed_axes);
        let kept = (0..axes.len()).filter(|axis| self.removed_axes >> axis & 1 == 0);
        for (axis, (positions, stays)) in kept.zip(chosen) {
            axes[axis] = axes[axis].pick(&positions);
            removed_axes |= u32::from(!stays) << axis;
        }
        Ok(self.with_axes(axes, removed_axes))
    }

    /// Narrows the view to one field of its compound elements.
    pub fn field(&self, name: &str) -> Result<Self> {
        let field = self.located(|| self.datatype().field(name))?;
        let offset = field.offset + self.field.as_ref().map_or(0, |outer| outer.offset);
        Ok(Self { field: Some(Arc::new(Field { offset, ..field.clone() })), ..self.clone() })
    }

    /// Cuts the view into blocks of a few megabytes that follow each other in row-major order, to
    /// read any amount of data in bounded memory.
    pub fn blocks(&self) -> Result<Blocks> {
        self.blocks_of(0)
    }

    /// Like [`blocks`](Self::blocks), where each element will take `element_size` bytes of memory
    /// once it is read, so that blocks of [`Value`](crate::Value)s or strings are small enough too.
    pub fn blocks_of(&self, element_size: usize) -> Result<Blocks> {
        self.located(|| self.check_read())?;
        Ok(self.unchecked_blocks(element_size))
    }

    fn unchecked_blocks(&self, element_size: usize) -> Blocks {
        let plan = BlockPlan::new(&self.array, &self.axes, element_size.max(self.array.datatype.size) as u64);
        Blocks { view: self.clone(), plan }
    }

    pub(crate) fn check_read(&self) -> Result<()> {
        if self.is_empty() { Ok(()) } else { self.array.check_read(&self.axes) }
    }

    /// The same positions of this view as `block` has in the view that it was cut from.
    pub(crate) fn block(&self, positions: &[std::ops::Range<u64>]) -> Self {
        self.with_axes(blocks::narrow(&self.axes, positions), self.removed_axes)
    }

    /// Reads all elements as `T`. A value that `T` cannot hold exactly is an error.
    pub fn read<T: Element>(&self) -> Result<Vec<T>> {
        self.located(|| {
            if let Some(plain) = T::PLAIN.filter(|plain| plain.is_stored_as(self.datatype())) {
                self.check_read()?;
                let mut elements = plain.zeroed(self.len())?;
                return self.read_native(plain.bytes(&mut elements)).map(|()| elements);
            }
            let decoder = T::decoder(self.datatype())?;
            self.check_read()?;
            let mut elements = buffer::with_capacity(self.len())?;
            self.for_each_block(|bytes, heaps| decoder.decode_all(bytes, heaps, &mut elements))?;
            Ok(elements)
        })
    }

    /// Like [`read`](Self::read), into a buffer that has just the right length.
    pub fn read_into<T: Element>(&self, output: &mut [T]) -> Result<()> {
        self.located(|| {
            let (room, needed) = (output.len(), self.len());
            ensure!(
                room as u64 == needed,
                InvalidInput(WrongShape),
                "the buffer has {room} elements, but {needed} are selected"
            );
            if let Some(plain) = T::PLAIN.filter(|plain| plain.is_stored_as(self.datatype())) {
                return self.read_native(plain.bytes(output));
            }
            let (decoder, mut slots, mut elements) =
                (T::decoder(self.datatype())?, output.iter_mut(), Vec::new());
            self.for_each_block(|bytes, heaps| {
                decoder.decode_all(bytes, heaps, &mut elements)?;
                elements.drain(..).zip(&mut slots).for_each(|(element, slot)| *slot = element);
                Ok(())
            })
        })
    }

    /// Like [`read`](Self::read), one element at a time. Only a block of stored bytes is in memory,
    /// however large the elements are once decoded. A block that cannot be read is one error item.
    pub fn iter<T: Element>(&self) -> Result<impl Iterator<Item = Result<T>>> {
        let (decoder, mut blocks) = (self.located(|| T::decoder(self.datatype()))?, self.blocks()?);
        let (mut stored, mut unread, mut heaps) = (Vec::new(), 0..0, Heaps::new(&self.array.source));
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
    pub fn read_scalar<T: Element>(&self) -> Result<T> {
        self.located(|| {
            ensure!(self.len() == 1, InvalidInput(WrongShape), "it has {} elements, not one", self.len());
            let (decoder, mut bytes) = (T::decoder(self.datatype())?, Vec::new());
            self.check_read()?;
            decoder.decode(&mut Raw::new(self.read_stored(&mut bytes)?, &mut Heaps::new(&self.array.source)))
        })
    }

    /// Reads fixed or variable strings into one buffer. Text that is not UTF-8 is an error;
    /// [`Value`](crate::Value) reads any.
    pub fn read_strings(&self) -> Result<Strings> {
        self.located(|| {
            let datatype = self.datatype();
            ensure!(datatype.is_string(), Conversion(WrongType), "{datatype} is not text");
            self.check_read()?;
            let mut strings = StringsBuilder::new(self.len())?;
            self.for_each_block(|bytes, heaps| {
                bytes
                    .chunks_exact(datatype.size)
                    .try_for_each(|element| strings.push(heaps.string(element, datatype)?))
            })?;
            strings.finish()
        })
    }

    /// Reads the elements exactly as they are stored, with their byte order and padding. Types that
    /// point elsewhere in the file, such as variable strings, are refused.
    pub fn read_bytes(&self) -> Result<Vec<u8>> {
        self.located(|| {
            let datatype = self.datatype();
            ensure!(
                !datatype.has_pointers(),
                Conversion(WrongType),
                "the bytes of {datatype} mean nothing outside the file"
            );
            self.check_read()?;
            let mut bytes = buffer::zeroed(self.len().saturating_mul(datatype.size as u64))?;
            self.read_packed(&mut bytes).map(|()| bytes)
        })
    }

    /// Reads plain numbers, and puts them in the processor's byte order.
    fn read_native(&self, output: &mut [u8]) -> Result<()> {
        self.read_packed(output)?;
        if self.datatype().byte_order() != Some(crate::ByteOrder::NATIVE) {
            buffer::swap_bytes(output, self.datatype().size);
        }
        Ok(())
    }

    fn read_packed(&self, mut output: &mut [u8]) -> Result<()> {
        if self.field.is_none() {
            return self.array.read(&self.axes, output);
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
        self.array.read(&self.axes, bytes)?;
        let Some(field) = &self.field else { return Ok(bytes) };
        let count = bytes.len() / size;
        for index in 0..count {
            let start = index * size + field.offset;
            bytes.copy_within(start..start + field.datatype.size, index * field.datatype.size);
        }
        Ok(&bytes[..count * field.datatype.size])
    }

    /// Whether the stored elements are so few that cutting them into blocks is a waste.
    pub(crate) fn is_small(&self) -> bool {
        self.len().saturating_mul(self.array.datatype.size as u64) <= 1 << 20
    }

    /// Lends the stored elements to `inspect`, a block at a time.
    pub(crate) fn for_each_block(
        &self,
        mut inspect: impl FnMut(&[u8], &mut Heaps) -> Result<()>,
    ) -> Result<()> {
        let (mut scratch, mut heaps) = (Vec::new(), Heaps::new(&self.array.source));
        if self.is_small() {
            return inspect(self.read_stored(&mut scratch)?, &mut heaps);
        }
        self.unchecked_blocks(0).try_for_each(|block| inspect(block.read_stored(&mut scratch)?, &mut heaps))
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
