//! JSON that is exact, valid for any value, and free of control characters.

use std::io::{self, Write};

use h5lite::Value;
use serde::{Serialize, Serializer};

use crate::text;

pub fn write(out: impl Write, value: &impl Serialize) -> io::Result<()> {
    Ok(value.serialize(&mut serde_json::Serializer::with_formatter(out, Escaping))?)
}

pub fn write_line(mut out: impl Write, value: &impl Serialize) -> io::Result<()> {
    write(&mut out, value)?;
    out.write_all(b"\n")
}

/// Also escapes the control characters that JSON allows as they are.
struct Escaping;

impl serde_json::ser::Formatter for Escaping {
    fn write_string_fragment<W: Write + ?Sized>(&mut self, out: &mut W, fragment: &str) -> io::Result<()> {
        let mut rest = fragment;
        while let Some((at, control)) = rest.char_indices().find(|&(_, c)| text::is_control(c)) {
            write!(out, "{}\\u{:04x}", &rest[..at], u32::from(control))?;
            rest = &rest[at + control.len_utf8()..];
        }
        out.write_all(rest.as_bytes())
    }
}

/// The JSON form of an element.
pub struct Json<'a>(pub &'a Value);

impl Serialize for Json<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Bool(value) => value.serialize(out),
            Value::Int(value) | Value::Enum(value, None) => value.serialize(out),
            Value::UInt(value) => value.serialize(out),
            Value::Float32(value) if value.is_finite() => value.serialize(out),
            Value::Float(value) if value.is_finite() => value.serialize(out),
            Value::Float32(value) => non_finite((*value).into()).serialize(out),
            Value::Float(value) => non_finite(*value).serialize(out),
            Value::Complex(real, imaginary) => {
                out.collect_map([("r", Json(&Value::Float(*real))), ("i", Json(&Value::Float(*imaginary)))])
            }
            Value::String(text) => text.serialize(out),
            Value::Enum(_, Some(name)) => out.serialize_str(name),
            Value::Bytes(bytes) => out.collect_map([("bytes", bytes)]),
            Value::Compound(fields) => out.collect_map(fields.iter().map(|(name, v)| (&**name, Json(v)))),
            Value::List(items) => out.collect_seq(items.iter().map(Json)),
            other => out.collect_str(other),
        }
    }
}

/// JSON has no such numbers. Python's `float` and JavaScript's `Number` both read these strings.
fn non_finite(value: f64) -> &'static str {
    match value {
        f64::INFINITY => "Infinity",
        f64::NEG_INFINITY => "-Infinity",
        _ => "NaN",
    }
}
