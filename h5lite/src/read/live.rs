//! Reads a file that another program may be changing in place.
//!
//! libhdf5's SWMR writer grows the file and rewrites structures while others read them. It writes
//! each one before the structure that points at it, so a reader that caches nothing finds all that it
//! is led to. But the reader can catch a structure half written, and must then read it again.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::error::{ErrorKind, Result};
use crate::storage::Storage;

/// The pauses between attempts double from this one on, and add up to a quarter of a second.
const FIRST_PAUSE: Duration = Duration::from_micros(250);
const RETRIES: u32 = 10;

/// Repeats reads that may have failed only because a writer came in between.
#[derive(Default)]
pub(super) struct Retries {
    /// Damage that outlasts all attempts is real. Waiting again for each further piece would be slow.
    has_given_up: AtomicBool,
}

impl Retries {
    pub(super) fn run<T>(&self, storage: &dyn Storage, mut read: impl FnMut() -> Result<T>) -> Result<T> {
        let mut retries = 0;
        loop {
            let error = match read() {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            let may_pass =
                matches!(error.kind(), ErrorKind::Checksum | ErrorKind::Corrupt | ErrorKind::Truncated);
            if !may_pass || self.has_given_up.load(Ordering::Relaxed) {
                return Err(error);
            }
            if retries == RETRIES {
                self.has_given_up.store(true, Ordering::Relaxed);
                return Err(error);
            }
            // Other storage is in memory, or in a browser, where a thread cannot sleep.
            if storage.path().is_some() {
                std::thread::sleep(FIRST_PAUSE * (1 << retries));
            }
            retries += 1;
        }
    }
}
