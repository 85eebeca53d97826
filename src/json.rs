//! JSON that is exact, valid for any value, and safe to show on a terminal.

use std::io::{self, Write};

pub use labarc_tables::json::{Json, write};
use serde::Serialize;

pub fn write_line(mut out: impl Write, value: &impl Serialize) -> io::Result<()> {
    write(&mut out, value)?;
    out.write_all(b"\n")
}
