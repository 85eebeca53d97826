//! Spreads work over all cores, or does it in turn without the `threads` feature.

#[cfg(feature = "threads")]
use rayon::prelude::*;

/// How many tasks can run at once.
pub(crate) fn threads() -> usize {
    #[cfg(feature = "threads")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "threads"))]
    1
}

/// The results of `work` on each task, in order.
pub(crate) fn map<T: Send, R: Send>(tasks: Vec<T>, work: impl Fn(T) -> R + Send + Sync) -> Vec<R> {
    #[cfg(feature = "threads")]
    if tasks.len() > 1 && threads() > 1 {
        return tasks.into_par_iter().with_max_len(1).map(work).collect();
    }
    tasks.into_iter().map(work).collect()
}

/// Runs both, at the same time if a core is free.
#[cfg(feature = "digest")]
pub(crate) fn join<A: Send, B: Send>(a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
    #[cfg(feature = "threads")]
    return rayon::join(a, b);
    #[cfg(not(feature = "threads"))]
    (a(), b())
}

/// Locks a mutex whose contents stay valid even if a holder panicked.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
