//! Fetches all that a read of a remote file needs, with as few waits as can be.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use h5lite::{Result, View};

use super::storage::PythonStorage;

/// A search of the chunk index that takes longer than this is waiting for the server.
const PATIENCE: Duration = Duration::from_millis(2);
const SEARCHES_AT_ONCE: u64 = 32;

pub fn prefetch(storage: &PythonStorage, view: &View) -> Result<()> {
    let (sender, receiver) = mpsc::channel::<()>();
    let ranges = thread::scope(|scope| {
        // One search asks for the nodes of the index one after the other. If it is slow, others start on
        // later parts of the view, only so that their nodes arrive meanwhile.
        scope.spawn(move || {
            if receiver.recv_timeout(PATIENCE) != Err(mpsc::RecvTimeoutError::Timeout) {
                return;
            }
            let length = view.shape().first().copied().unwrap_or(0);
            let step = length.div_ceil(SEARCHES_AT_ONCE).max(1);
            for start in (step..length).step_by(step as usize) {
                scope.spawn(move || view.slice(start..start + step).and_then(|part| part.file_ranges()).ok());
            }
        });
        let ranges = view.file_ranges();
        drop(sender);
        ranges
    })?;
    if !ranges.is_empty() {
        storage.prefetch(&ranges)?;
    }
    Ok(())
}
