//! Keeps threads safe across `fork`, which copies only the thread that calls it.
//!
//! This module serves the other crates of labarc, and is no promise to other users.

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::time::Duration;

/// The process in which threads were first asked for, or zero.
static OWNER: AtomicU32 = AtomicU32::new(0);
static BACKGROUND_TASKS: AtomicUsize = AtomicUsize::new(0);

/// Whether work may go to a pool. That of a forked process has no threads left, and would never do it.
pub fn has_threads() -> bool {
    let process = std::process::id();
    match OWNER.compare_exchange(0, process, Ordering::Relaxed, Ordering::Relaxed) {
        Ok(_) => true,
        Err(owner) => owner == process,
    }
}

/// Waits until no chunk is decoded ahead. A process that was forked meanwhile would wait for it for ever.
pub fn wait_for_background() {
    while BACKGROUND_TASKS.load(Ordering::Acquire) > 0 {
        std::thread::sleep(Duration::from_micros(200));
    }
}

/// Counts as a task in the background for as long as it lives.
pub(super) struct BackgroundTask(());

impl BackgroundTask {
    pub(super) fn new() -> Self {
        BACKGROUND_TASKS.fetch_add(1, Ordering::AcqRel);
        Self(())
    }
}

impl Drop for BackgroundTask {
    fn drop(&mut self) {
        BACKGROUND_TASKS.fetch_sub(1, Ordering::AcqRel);
    }
}
