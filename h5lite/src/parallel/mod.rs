//! Spreads work over the threads of a file, or does it in turn without the `threads` feature.

#[cfg(feature = "threads")]
pub mod fork;

#[cfg(feature = "threads")]
use std::sync::{Arc, OnceLock};

#[cfg(feature = "threads")]
use rayon::prelude::*;

/// The threads that work on one file.
#[derive(Clone, Default)]
pub(crate) enum Pool {
    /// The rayon pool that the caller runs in, or else rayon's global one.
    #[default]
    Ambient,
    /// The calling thread alone.
    #[cfg(feature = "threads")]
    Caller,
    /// A pool that the user made.
    #[cfg(feature = "threads")]
    Given(Arc<rayon::ThreadPool>),
    /// So many threads, which start when there is first work for them. `None` if the system refused them.
    #[cfg(feature = "threads")]
    Own(usize, Arc<OnceLock<Option<rayon::ThreadPool>>>),
}

/// Where work goes, once a pool has started.
#[cfg(feature = "threads")]
enum Workers<'a> {
    Ambient,
    Caller,
    Of(&'a rayon::ThreadPool),
}

#[cfg(feature = "threads")]
impl Pool {
    /// Zero stands for the default.
    pub(crate) fn of(threads: usize) -> Self {
        match threads {
            0 => Self::Ambient,
            1 => Self::Caller,
            _ => Self::Own(threads, Arc::default()),
        }
    }

    fn workers(&self) -> Workers<'_> {
        match self {
            _ if !fork::has_threads() => Workers::Caller,
            Self::Ambient => Workers::Ambient,
            Self::Caller => Workers::Caller,
            Self::Given(pool) => Workers::Of(pool),
            Self::Own(threads, pool) => {
                let start = || rayon::ThreadPoolBuilder::new().num_threads(*threads).build().ok();
                pool.get_or_init(start).as_ref().map_or(Workers::Caller, Workers::Of)
            }
        }
    }

    /// How many tasks can run at once.
    pub(crate) fn threads(&self) -> usize {
        match self {
            _ if !fork::has_threads() => 1,
            Self::Ambient => rayon::current_num_threads(),
            Self::Caller => 1,
            Self::Given(pool) => pool.current_num_threads(),
            Self::Own(threads, _) => *threads,
        }
    }

    /// The results of `work` on each task, in order.
    pub(crate) fn map<T: Send, R: Send>(&self, tasks: Vec<T>, work: impl Fn(T) -> R + Send + Sync) -> Vec<R> {
        let workers = if tasks.len() > 1 { self.workers() } else { Workers::Caller };
        let spread = |tasks: Vec<T>| tasks.into_par_iter().with_max_len(1).map(&work).collect();
        match workers {
            Workers::Ambient if self.threads() > 1 => spread(tasks),
            Workers::Of(pool) => pool.install(|| spread(tasks)),
            _ => tasks.into_iter().map(&work).collect(),
        }
    }

    /// Runs both, at the same time if a core is free.
    #[cfg(feature = "digest")]
    pub(crate) fn join<A: Send, B: Send>(
        &self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        match self.workers() {
            Workers::Ambient => rayon::join(a, b),
            Workers::Caller => (a(), b()),
            Workers::Of(pool) => pool.join(a, b),
        }
    }

    /// How many threads are likely to be idle. None are if the caller is itself a part of parallel work.
    pub(crate) fn idle_threads(&self) -> usize {
        if rayon::current_thread_index().is_some() {
            return 0;
        }
        Some(self.threads()).filter(|&threads| threads > 1).unwrap_or(0)
    }

    /// These threads if they are likely to be idle, and else the calling thread alone.
    pub(crate) fn if_idle(&self) -> &Self {
        if rayon::current_thread_index().is_some() { &Self::Caller } else { self }
    }

    /// Starts work that nobody depends on. It may run late or never.
    pub(crate) fn try_in_background(&self, work: impl FnOnce() + Send + 'static) {
        // rayon would end the process on a panic in a task that nobody waits for.
        let task = fork::BackgroundTask::new();
        let work = || {
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).ok();
            drop(task);
        };
        match self.workers() {
            Workers::Ambient => rayon::spawn_fifo(work),
            Workers::Caller => {}
            Workers::Of(pool) => pool.spawn_fifo(work),
        }
    }
}

#[cfg(not(feature = "threads"))]
impl Pool {
    pub(crate) fn of(_threads: usize) -> Self {
        Self::Ambient
    }

    pub(crate) fn threads(&self) -> usize {
        1
    }

    pub(crate) fn if_idle(&self) -> &Self {
        self
    }

    pub(crate) fn map<T: Send, R: Send>(&self, tasks: Vec<T>, work: impl Fn(T) -> R + Send + Sync) -> Vec<R> {
        tasks.into_iter().map(work).collect()
    }

    #[cfg(feature = "digest")]
    pub(crate) fn join<A, B>(&self, a: impl FnOnce() -> A, b: impl FnOnce() -> B) -> (A, B) {
        (a(), b())
    }
}

/// Locks a mutex whose contents stay valid even if a holder panicked.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
