//! The module for run bundles, with Parquet and SQLite.

use wasm_bindgen::prelude::wasm_bindgen;

/// Answers a request, or throws `code:message`.
#[wasm_bindgen]
pub fn answer(request: &str) -> Result<String, String> {
    labarc_wasm::bundle(request)
}
