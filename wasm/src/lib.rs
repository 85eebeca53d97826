//! h5lite and labarc-schemas behind one function for each WebAssembly module.
//!
//! An instance serves one file or bundle. It takes a request in JSON and answers in JSON, with large
//! arrays beside it; `lib/protocol.ts` has the types of both. Bytes come from the `host`.

#![cfg(any(feature = "bundle", feature = "hdf5"))]

#[cfg(feature = "bundle")]
mod bundle;
#[cfg(feature = "hdf5")]
mod hdf5;
mod host;
mod reply;
mod table;

use std::cell::RefCell;
use std::panic;

use h5lite::{Error, ErrorKind, Result};
use serde::de::DeserializeOwned;

trait Session: Sized {
    type Request: DeserializeOwned;

    fn open() -> Result<Self>;
    fn answer(&mut self, request: Self::Request) -> Result<String>;
}

fn serve<S: Session>(slot: &mut Option<S>, request: &str) -> Result<String, String> {
    let mut answer = || {
        let request = serde_json::from_str(request).map_err(invalid)?;
        match slot {
            Some(session) => session.answer(request),
            None => {
                // A panic is a trap, which carries no message, so the host gets that first.
                panic::set_hook(Box::new(|it| {
                    host::panicked(it.payload_as_str().unwrap_or("no reason given"))
                }));
                slot.insert(S::open()?).answer(request)
            }
        }
    };
    answer().map_err(|error| format!("{}:{error}", error.kind().code()))
}

fn invalid(message: impl ToString) -> Error {
    Error::new(ErrorKind::InvalidInput, message.to_string())
}

/// Answers a request about the host's HDF5 file.
///
/// # Errors
///
/// The text `code:message`, with the [code](ErrorKind::code) of the error's kind. That is `invalid-input`
/// for a malformed request.
#[cfg(feature = "hdf5")]
pub fn hdf5(request: &str) -> Result<String, String> {
    thread_local!(static SESSION: RefCell<Option<hdf5::Hdf5>> = const { RefCell::new(None) });
    SESSION.with_borrow_mut(|slot| serve(slot, request))
}

/// Answers a request about the host's bundle.
///
/// # Errors
///
/// The text `code:message`, with the [code](ErrorKind::code) of the error's kind. That is `invalid-input`
/// for a malformed request.
#[cfg(feature = "bundle")]
pub fn bundle(request: &str) -> Result<String, String> {
    thread_local!(static SESSION: RefCell<Option<bundle::Run>> = const { RefCell::new(None) });
    SESSION.with_borrow_mut(|slot| serve(slot, request))
}
