//! Reads numbers that need no decoder, as they are stored in the type that is asked for or in a narrower one.

use super::View;
use crate::api::element::{Element, Plain};
use crate::api::widening::Widen;
use crate::buffer;
use crate::datatype::ByteOrder;
use crate::error::Result;
use crate::read::array::DataLayout;
use crate::read::blocks::BlockPlan;

/// How many stored bytes are widened at a time. So few are still in the processor's cache after the read.
const PIECE_SIZE: usize = 128 << 10;
/// How many pieces a thread takes at a time. Their numbers fill some huge pages, which no other thread
/// then has to wait for.
const PIECES_IN_TASK: usize = 32;

/// A view that is read as numbers of the type `T`.
pub(super) struct Numbers<'a, T> {
    view: &'a View,
    plain: Plain<T>,
    /// `None` if they are stored as `T`.
    widen: Option<Widen>,
}

impl View {
    /// `None` unless `T` is a number type that holds every value of the stored one.
    #[inline]
    pub(super) fn as_numbers<T: Element>(&self) -> Option<Numbers<'_, T>> {
        let plain = T::PLAIN?;
        let is_same = plain.is_stored_as(self.datatype());
        let widen = if is_same { None } else { Some((plain.widening)(self.datatype())?) };
        Some(Numbers { view: self, plain, widen })
    }

    fn is_swapped(&self) -> bool {
        self.datatype().byte_order() != Some(ByteOrder::NATIVE)
    }

    /// Widens block after block. Each is read and then widened by all threads, as they share its chunks.
    fn widen_blocks(&self, widen: Widen, wide_size: usize, mut output: &mut [u8]) -> Result<()> {
        let size = self.datatype().size;
        self.for_each_block(|stored, _| {
            let (block, rest) = std::mem::take(&mut output).split_at_mut(stored.len() / size * wide_size);
            output = rest;
            let pieces = stored.chunks(PIECE_SIZE).zip(block.chunks_mut(PIECE_SIZE / size * wide_size));
            let widen_piece = |(stored, piece)| widen(stored, self.is_swapped(), piece);
            self.array.source.pool().map(pieces.collect(), widen_piece);
            Ok(())
        })
    }

    /// Has each thread read and widen pieces of its own, which suits elements that lie end to end.
    fn widen_pieces(&self, widen: Widen, wide_size: usize, mut output: &mut [u8]) -> Result<()> {
        let element_size = self.array.datatype.size as u64;
        let plan = |view: &Self, size: usize| {
            BlockPlan::within(&view.array, &view.axes, element_size, size as u64..size as u64)
        };
        let mut tasks = Vec::new();
        for positions in plan(self, PIECES_IN_TASK * PIECE_SIZE) {
            let block = self.block(&positions);
            let (part, rest) = output.split_at_mut(block.len() as usize * wide_size);
            tasks.push((block, part));
            output = rest;
        }
        let run = |(block, mut part): (Self, &mut [u8])| {
            let mut scratch = Vec::new();
            for positions in plan(&block, PIECE_SIZE) {
                let piece = block.block(&positions);
                let (numbers, rest) = part.split_at_mut(piece.len() as usize * wide_size);
                widen(piece.read_stored(&mut scratch)?, self.is_swapped(), numbers);
                part = rest;
            }
            Ok(())
        };
        self.array.source.pool().map(tasks, run).into_iter().collect()
    }
}

impl<T> Numbers<'_, T> {
    /// The view must have passed `check_read`.
    #[inline]
    pub(super) fn read(&self) -> Result<Vec<T>> {
        let mut numbers = self.plain.zeroed(self.view.len())?;
        self.read_into(&mut numbers)?;
        Ok(numbers)
    }

    #[inline]
    pub(super) fn read_into(&self, output: &mut [T]) -> Result<()> {
        let view = self.view;
        let output = self.plain.bytes(output);
        let Some(widen) = self.widen else {
            view.read_packed(output)?;
            if view.is_swapped() {
                buffer::swap_bytes(output, size_of::<T>());
            }
            return Ok(());
        };
        let is_contiguous = matches!(view.array.layout, DataLayout::Contiguous(_));
        if is_contiguous && view.points.is_none() && !view.is_small() {
            view.widen_pieces(widen, size_of::<T>(), output)
        } else {
            view.widen_blocks(widen, size_of::<T>(), output)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{DatasetSpec, Datatype, MemoryFile, WriteOptions};

    #[test]
    fn both_byte_orders_are_widened_across_pieces_and_tasks() -> Result<()> {
        let shape = [3, PIECES_IN_TASK as u64 / 4 + 1, PIECE_SIZE as u64 - 3];
        let numbers = Vec::from_iter((0..shape.iter().product()).map(|at: u64| (at * 31) as i16));
        let wide = Vec::from_iter(numbers.iter().map(|&number| f64::from(number)));
        let little = Datatype::of::<i16>()?;
        let big = DatasetSpec::new(little.clone().big_endian(), &shape);
        let chunked = DatasetSpec::new(little, &shape).chunks(&[2, 2, 50_000]);
        for spec in [big, chunked] {
            let mut writer = WriteOptions::new().create_in(MemoryFile::new())?;
            writer.create_dataset("numbers", &spec)?;
            writer.write("numbers", &numbers)?;
            writer.commit()?;
            let dataset = writer.snapshot()?.dataset("numbers")?;
            assert!(dataset.read::<f64>()? == wide);
            let mut backwards = vec![0.0; wide.len()];
            dataset.slice("::-1,::-1,::-1")?.read_into(&mut backwards)?;
            assert!(backwards.iter().eq(wide.iter().rev()));
        }
        Ok(())
    }
}
