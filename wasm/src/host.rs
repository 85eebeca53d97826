//! What JavaScript provides, in `lib/host.ts`: the bytes of files, and room for large results.

use std::io;

use h5lite::{Error, ErrorKind, Storage};
use wasm_bindgen::prelude::{JsValue, wasm_bindgen};

// Sizes and offsets cross as `f64`, which is exact up to 8 PiB. What fails throws `code:message`.
#[wasm_bindgen(js_namespace = host)]
extern "C" {
    #[wasm_bindgen(catch)]
    fn open(path: &str) -> Result<u32, JsValue>;
    #[wasm_bindgen(catch, js_name = openNamed)]
    fn open_named(file: u32, name: &str) -> Result<u32, JsValue>;
    fn size(file: u32) -> f64;
    #[wasm_bindgen(catch)]
    fn read(file: u32, offset: f64, buffer: &mut [u8]) -> Result<(), JsValue>;
    fn close(file: u32);
    /// The path and the size of each file of a bundle, in JSON.
    pub fn list() -> String;

    #[wasm_bindgen(catch, js_name = newArray)]
    pub fn new_array(element: &str, length: f64) -> Result<u32, JsValue>;
    #[wasm_bindgen(js_name = appendBytes)]
    pub fn append_bytes(array: u32, bytes: &[u8]);
    #[wasm_bindgen(js_name = appendJson)]
    pub fn append_json(array: u32, items: &str);

    /// How much of the request is done, from 0 to 1.
    pub fn progress(fraction: f64);
    pub fn panicked(message: &str);
    /// Runs `work`, and gives the message of its panic if it has one. Nothing that it held is dropped.
    pub fn attempt(work: &mut dyn FnMut()) -> Option<String>;
}

pub fn failure(thrown: JsValue) -> Error {
    let text = thrown.as_string().unwrap_or_default();
    let (code, message) = text.split_once(':').unwrap_or(("", &text));
    let kinds = [
        ErrorKind::NotFound,
        ErrorKind::Denied,
        ErrorKind::Unsupported,
        ErrorKind::Limit,
        ErrorKind::Truncated,
    ];
    Error::new(kinds.into_iter().find(|kind| kind.code() == code).unwrap_or(ErrorKind::Io), message)
}

fn io_failure(thrown: JsValue) -> io::Error {
    match failure(thrown) {
        missing if missing.kind() == ErrorKind::NotFound => io::Error::new(io::ErrorKind::NotFound, missing),
        other => io::Error::other(other),
    }
}

/// A file that the host has open.
pub struct HostFile(u32);

impl HostFile {
    /// A file of the bundle, or for an empty path the HDF5 file.
    pub fn open(path: &str) -> io::Result<Self> {
        open(path).map(Self).map_err(io_failure)
    }
}

impl Storage for HostFile {
    fn size(&self) -> io::Result<u64> {
        Ok(size(self.0) as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        read(self.0, offset as f64, buffer).map_err(io_failure)
    }

    fn open_named(&self, name: &str) -> io::Result<Box<dyn Storage>> {
        Ok(Box::new(Self(open_named(self.0, name).map_err(io_failure)?)))
    }
}

impl Drop for HostFile {
    fn drop(&mut self) {
        close(self.0);
    }
}
