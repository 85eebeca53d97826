//! Turns panics into ordinary errors. Parquet, Arrow and the SQL engine meet some damage with one.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};

use anyhow::{Result, anyhow};

/// Where the last one was.
static PLACE: Mutex<String> = Mutex::new(String::new());

/// Stops panics from being printed, as they are caught and told as errors. `RUST_BACKTRACE` shows them.
pub fn keep_quiet() {
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|value| value == "0") {
        panic::set_hook(Box::new(|panic| {
            let place = panic.location().map(|place| format!(" at {place}"));
            *PLACE.lock().unwrap_or_else(PoisonError::into_inner) = place.unwrap_or_default();
        }));
    }
}

/// Runs a decoder of another crate.
pub(crate) fn decoding<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch(work).unwrap_or_else(|reason| Err(anyhow!("it is damaged, and the decoder gave up: {reason}")))
}

/// Runs a whole command, so that its unfinished files are removed and the exit code is the usual one.
pub(crate) fn last_resort(work: impl FnOnce() -> Result<()>) -> Result<()> {
    if cfg!(fuzzing) {
        return work();
    }
    catch(work).unwrap_or_else(|reason| {
        let place = PLACE.lock().unwrap_or_else(PoisonError::into_inner);
        Err(anyhow!("labarc has failed{place}: {reason}; please report this with the file"))
    })
}

fn catch<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no reason given").to_owned()
    })
}
