//! The module for HDF5 files, fit archives and neutron files.

use wasm_bindgen::prelude::wasm_bindgen;

/// Answers a request, or throws `code:message`.
#[wasm_bindgen]
pub fn answer(request: &str) -> Result<String, String> {
    labarc_wasm::hdf5(request)
}
