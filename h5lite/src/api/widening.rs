//! Reads numbers as a wider type that holds every value, which needs no check of each.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::element::Element;
use super::view::View;
use crate::datatype::{ByteOrder, Datatype};
use crate::error::Result;

/// How many numbers one thread converts at a time.
const PIECE_LENGTH: usize = 128 << 10;

/// Converts stored numbers into the bytes of wider ones. The flag tells whether their bytes are swapped.
pub(super) type Widen = fn(&[u8], bool, &mut [u8]);

/// The conversion to `Wide`, if the stored numbers are of the type `Narrow`.
pub(super) fn from<Narrow, Wide>(datatype: &Datatype) -> Option<Widen>
where
    Narrow: Element + FromBytes + IntoBytes,
    Wide: From<Narrow> + IntoBytes + Immutable,
{
    Narrow::PLAIN?.is_stored_as(datatype).then_some(widen::<Narrow, Wide>)
}

fn widen<Narrow, Wide>(stored: &[u8], is_swapped: bool, output: &mut [u8])
where
    Narrow: FromBytes + IntoBytes,
    Wide: From<Narrow> + IntoBytes + Immutable,
{
    let pairs = stored.chunks_exact(size_of::<Narrow>()).zip(output.chunks_exact_mut(size_of::<Wide>()));
    for (bytes, slot) in pairs {
        let mut number = Narrow::new_zeroed();
        number.as_mut_bytes().copy_from_slice(bytes);
        if is_swapped {
            number.as_mut_bytes().reverse();
        }
        slot.copy_from_slice(Wide::from(number).as_bytes());
    }
}

impl View {
    /// Fills `output` with numbers of `wide_size` bytes each.
    pub(super) fn read_widened(&self, widen: Widen, wide_size: usize, mut output: &mut [u8]) -> Result<()> {
        let size = self.datatype().size;
        let is_swapped = self.datatype().byte_order() != Some(ByteOrder::NATIVE);
        self.for_each_block(|stored, _| {
            let (block, rest) = std::mem::take(&mut output).split_at_mut(stored.len() / size * wide_size);
            output = rest;
            if stored.len() <= PIECE_LENGTH * size {
                widen(stored, is_swapped, block);
                return Ok(());
            }
            let pieces = stored.chunks(PIECE_LENGTH * size).zip(block.chunks_mut(PIECE_LENGTH * wide_size));
            self.array
                .source
                .pool()
                .map(pieces.collect(), |(stored, piece)| widen(stored, is_swapped, piece));
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::{DatasetSpec, MemoryFile, WriteOptions};

    use super::*;

    #[test]
    fn both_byte_orders_are_widened_across_pieces() -> Result<()> {
        let numbers = Vec::from_iter((0..3 * PIECE_LENGTH + 5).map(|at| (at * 31) as i16));
        let mut writer = WriteOptions::new().create_in(MemoryFile::new())?;
        let little = Datatype::of::<i16>()?;
        for (name, datatype) in [("big", little.clone().big_endian()), ("little", little)] {
            writer.create_dataset(name, &DatasetSpec::new(datatype, &[numbers.len() as u64]))?;
            writer.write(name, &numbers)?;
            writer.commit()?;
            let dataset = writer.snapshot()?.dataset(name)?;
            let mut found = vec![0.0; numbers.len()];
            dataset.read_into(&mut found)?;
            assert!(dataset.read::<f64>()? == found);
            assert!(found.into_iter().eq(numbers.iter().map(|&number| f64::from(number))));
        }
        Ok(())
    }
}
