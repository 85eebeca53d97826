//! Writes `NAME_bg.wasm` and its JavaScript glue `NAME.js` into a folder.

use anyhow::{Result, bail};
use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<()> {
    let [_, module, folder, name] = &Vec::from_iter(std::env::args())[..] else {
        bail!("usage: labarc-bindgen MODULE.wasm FOLDER NAME");
    };
    // A plain script can be wrapped in a function, which gives each open file an instance of its own.
    Bindgen::new()
        .input_path(module)
        .out_name(name)
        .no_modules(true)?
        .typescript(false)
        .omit_default_module_path(true)
        .remove_name_section(true)
        .remove_producers_section(true)
        .generate(folder)
}
