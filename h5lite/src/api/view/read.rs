//! The ways to read the elements of a view.

use super::View;
use crate::api::element::{Element, Raw};
use crate::api::strings::{Strings, StringsBuilder};
use crate::buffer;
use crate::error::{Result, ensure};
use crate::read::array::DataLayout;
use crate::read::axis::Axis;
use crate::read::heaps::Heaps;
use crate::read::points;

/// Up to this many stored bytes are read at once, without a plan of blocks.
const SMALL_VIEW_SIZE: u64 = 1 << 20;
/// Points whose elements are no larger than this take about as much memory as their indices do.
const SMALL_POINT_SIZE: usize = 32;

impl View {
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
            if let Some(numbers) = self.as_numbers::<T>() {
                self.check_read()?;
                return numbers.read();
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
            if let Some(numbers) = self.as_numbers() {
                return numbers.read_into(output);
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

    /// Reads the stored elements, or the chosen field of each, end to end into `output`.
    pub(super) fn read_packed(&self, mut output: &mut [u8]) -> Result<()> {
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
