//! Buffers that a thread keeps from one chunk to the next, for what lies between the steps of a codec.

use std::cell::Cell;

/// Larger buffers are not kept.
const MAX_KEPT_SIZE: usize = 8 << 20;

/// Take bytes from one with [`reuse`](crate::buffer::reuse).
pub(super) type Scratch = [Vec<u8>; 3];

thread_local!(static SCRATCH: Cell<Scratch> = Cell::default());

/// Lends this thread's buffers to `work`. A nested call finds none, and makes its own.
pub(super) fn with_scratch<T>(work: impl FnOnce(&mut Scratch) -> T) -> T {
    let mut scratch = SCRATCH.take();
    let outcome = work(&mut scratch);
    if scratch.iter().map(Vec::len).sum::<usize>() <= MAX_KEPT_SIZE {
        SCRATCH.set(scratch);
    }
    outcome
}
