//! Turns panics into ordinary errors. Parquet, Arrow and the SQL engine meet some damage with one.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};

use anyhow::{Result, anyhow};

/// The place and the message of the last one.
static LAST: Mutex<String> = Mutex::new(String::new());

/// Stops panics from being printed, as they are caught and told as errors. `RUST_BACKTRACE` shows them.
pub fn keep_quiet() {
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|value| value == "0") {
        panic::set_hook(Box::new(|panic| {
            *LAST.lock().unwrap_or_else(PoisonError::into_inner) = panic.to_string().replace('\n', " ");
        }));
    }
}

/// Runs a whole command, so that its unfinished files are removed and the exit code is the usual one.
pub(crate) fn last_resort(work: impl FnOnce() -> Result<()>) -> Result<()> {
    if cfg!(fuzzing) {
        return work();
    }
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        let last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
        Err(anyhow!("labarc has failed; please report this with the file: {last}"))
    })
}
