//! Spreads work over all cores, or does it in turn without the `threads` feature.

#[cfg(feature = "threads")]
use rayon::prelude::*;

/// The results of `work` on each task, in order.
pub(crate) fn map<T: Send, R: Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Send + Sync,
) -> Vec<R> {
    #[cfg(feature = "threads")]
    if h5lite::fork::has_threads() {
        return Vec::from_iter(tasks).into_par_iter().with_max_len(1).map(work).collect();
    }
    tasks.into_iter().map(work).collect()
}

/// The results of both.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    #[cfg(feature = "threads")]
    if h5lite::fork::has_threads() {
        return rayon::join(first, second);
    }
    (first(), second())
}
