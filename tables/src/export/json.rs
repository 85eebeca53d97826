//! JSON: nested lists, as NumPy's `tolist` gives them.

use std::io::Write;

use crate::Result;
use crate::data::{Data, Values, Variable};
use crate::json::{self, Json};

/// Writes one line. Unlike [`Data::write`], it takes an output that cannot be sent to another thread.
pub fn write_json(data: &Data, out: &mut impl Write) -> Result<()> {
    data.check_exact()?;
    if let Some(variable) = data.as_array() {
        write_json_variable(variable, out)?;
    } else {
        for (index, column) in data.variables().iter().enumerate() {
            out.write_all(if index == 0 { b"{" } else { b"," })?;
            json::write(&mut *out, &column.name)?;
            out.write_all(b":")?;
            write_json_variable(column, out)?;
        }
        out.write_all(b"}")?;
    }
    Ok(out.write_all(b"\n")?)
}

/// Writes the elements with no line feed. A float that does not fit an `f64` is rounded.
pub fn write_json_variable(variable: &Variable, out: &mut impl Write) -> Result<()> {
    if variable.is_empty() {
        return Ok(out.write_all(if variable.is_null() { b"null" } else { b"[]" })?);
    }
    write_nested(&mut variable.values()?, variable.shape(), out)
}

fn write_nested(values: &mut Values, shape: &[u64], out: &mut impl Write) -> Result<()> {
    let Some((&length, inner)) = shape.split_first() else {
        return Ok(json::write(out, &Json(&values.pull()?))?);
    };
    for position in 0..length {
        out.write_all(if position == 0 { b"[" } else { b"," })?;
        write_nested(values, inner, out)?;
    }
    Ok(out.write_all(b"]")?)
}
