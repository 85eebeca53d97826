//! Large buffers, allocated so that failure is an error and first use is fast.

pub mod pages;

use std::ops::Range;

use zerocopy::FromZeros;

use crate::error::{Error, Result, error};

/// Up to this size, glibc's `malloc` has memory at hand for each thread, which its `calloc` does not use.
const SMALL_SIZE: u64 = 1 << 10;

pub(crate) fn out_of_memory(count: u64, size: usize) -> Error {
    let bytes = u128::from(count) * size as u128;
    error!(Limit, "there is not enough memory for {bytes} bytes; read a slice, or block by block")
}

/// Zeroed elements. The system hands out the pages of a large buffer only as they are touched.
pub(crate) fn zeroed<T: FromZeros>(count: u64) -> Result<Vec<T>> {
    if count.saturating_mul(size_of::<T>() as u64) <= SMALL_SIZE {
        let mut buffer = Vec::with_capacity(count as usize);
        // The compiler would otherwise merge the two steps into a call of `calloc`.
        std::hint::black_box(&mut buffer).resize_with(count as usize, T::new_zeroed);
        return Ok(buffer);
    }
    let buffer = usize::try_from(count).ok().and_then(|count| T::new_vec_zeroed(count).ok());
    let mut buffer = buffer.ok_or_else(|| out_of_memory(count, size_of::<T>()))?;
    pages::prepare(&mut buffer);
    Ok(buffer)
}

/// An empty vector with room for `count` elements.
pub(crate) fn with_capacity<T>(count: u64) -> Result<Vec<T>> {
    let mut buffer = Vec::new();
    let reserved = usize::try_from(count).ok().and_then(|count| buffer.try_reserve_exact(count).ok());
    reserved.ok_or_else(|| out_of_memory(count, size_of::<T>()))?;
    pages::prepare(buffer.spare_capacity_mut());
    Ok(buffer)
}

/// The first `size` bytes of a buffer that is used again and again. They may hold bytes from an earlier use.
pub(crate) fn reuse(buffer: &mut Vec<u8>, size: u64) -> Result<&mut [u8]> {
    if (buffer.len() as u64) < size {
        // The old buffer is freed first, so that both are never in memory at once.
        *buffer = Vec::new();
        *buffer = zeroed(size)?;
    }
    Ok(&mut buffer[..size as usize])
}

/// Fills `output` with copies of `element`, or with zeros.
pub(crate) fn repeat(element: Option<&[u8]>, output: &mut [u8]) {
    if output.is_empty() {
        return;
    }
    let Some(element) = element else {
        output.fill(0);
        return;
    };
    output[..element.len()].copy_from_slice(element);
    let mut filled = element.len();
    while filled < output.len() {
        let count = filled.min(output.len() - filled);
        output.copy_within(..count, filled);
        filled += count;
    }
}

/// Moves one field of each record to the front of `records`, and returns those fields.
pub(crate) fn pack_field(records: &mut [u8], record_size: usize, field: Range<usize>) -> &[u8] {
    #[inline(always)]
    fn pack(records: &mut [u8], record_size: usize, offset: usize, size: usize) {
        for index in 0..records.len() / record_size {
            let start = index * record_size + offset;
            records.copy_within(start..start + size, index * size);
        }
    }
    // A copy of a size that is known when compiling is one instruction, and no call.
    match field.len() {
        4 => pack(records, record_size, field.start, 4),
        8 => pack(records, record_size, field.start, 8),
        size => pack(records, record_size, field.start, size),
    }
    &records[..records.len() / record_size * field.len()]
}

/// Reverses each number of `size` bytes.
pub(crate) fn swap_bytes(numbers: &mut [u8], size: usize) {
    fn swap<const N: usize>(numbers: &mut [u8]) {
        numbers.as_chunks_mut::<N>().0.iter_mut().for_each(|number| number.reverse());
    }
    match size {
        1 => {}
        2 => swap::<2>(numbers),
        4 => swap::<4>(numbers),
        8 => swap::<8>(numbers),
        _ => numbers.chunks_exact_mut(size).for_each(<[u8]>::reverse),
    }
}
