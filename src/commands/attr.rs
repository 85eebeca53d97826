//! `labarc attr`: sets or deletes an attribute.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Context, Result};
use h5lite::{Datatype, Value};

use super::examples;
use crate::app::App;
use crate::table::cell::{self, Precision};
use crate::{edit, lookup};

/// Set or delete an attribute
///
/// An attribute of that name is replaced. A value that the type cannot hold is refused; only a
/// decimal fraction is rounded, to the nearest float. Put -- before text that starts with a dash.
#[derive(clap::Args)]
#[command(after_help = examples![
    "attr scan.h5 /entry/sample supplier 'NIST SRM 640f'",
    "attr scan.h5 /entry/sample position --type f64 -1.5 0 2.25",
    "attr scan.h5 /entry/data signal --delete",
])]
pub struct Attr {
    /// An HDF5 file
    file: PathBuf,
    /// A group, a dataset or a datatype
    object: OsString,
    /// The name of the attribute
    name: OsString,
    /// One value makes a scalar, and several a list
    #[arg(value_name = "VALUE", required_unless_present = "delete", allow_negative_numbers = true)]
    values: Vec<String>,
    /// How the values are stored
    #[arg(long = "type", value_name = "TYPE", default_value = "str")]
    kind: Type,
    /// Delete the attribute
    #[arg(long, conflicts_with_all = ["values", "kind"])]
    delete: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Type {
    Str,
    Bool,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F16,
    F32,
    F64,
}

/// No real argument can hold it.
const SHIELD: &str = "\0";

/// Hides the sign of a number such as `-1e-3`, `-.5` or `-inf`, which clap takes for options.
pub fn shield_number(argument: OsString) -> OsString {
    let is_negative =
        argument.to_str().is_some_and(|text| text.starts_with('-') && text.parse::<f64>().is_ok());
    if is_negative { OsString::from_iter([SHIELD.as_ref(), &*argument]) } else { argument }
}

impl Attr {
    pub fn run(self, app: &mut App) -> Result<()> {
        let mut writer = edit::open(app, &self.file)?;
        let object = lookup::object(&writer.snapshot()?, &self.object)?;
        let (path, name) = (self.object.as_encoded_bytes(), self.name.as_encoded_bytes());
        if self.delete {
            lookup::attribute(&object, name)?;
            writer.remove_attr(path, name)?;
        } else {
            let values = self.values.iter().map(|text| self.kind.parse(text)).collect::<Result<Vec<_>>>()?;
            let length = (values.len() > 1).then_some(values.len() as u64);
            writer.set_attr_as(path, name, &self.kind.datatype()?, Some(length.as_slice()), &values)?;
        }
        Ok(writer.close()?)
    }
}

impl Type {
    fn datatype(self) -> h5lite::Result<Datatype> {
        match self {
            Self::Str => Datatype::of::<String>(),
            Self::Bool => Datatype::of::<bool>(),
            Self::I8 => Datatype::of::<i8>(),
            Self::I16 => Datatype::of::<i16>(),
            Self::I32 => Datatype::of::<i32>(),
            Self::I64 => Datatype::of::<i64>(),
            Self::U8 => Datatype::of::<u8>(),
            Self::U16 => Datatype::of::<u16>(),
            Self::U32 => Datatype::of::<u32>(),
            Self::U64 => Datatype::of::<u64>(),
            Self::F16 => Ok(Datatype::float16()),
            Self::F32 => Datatype::of::<f32>(),
            Self::F64 => Datatype::of::<f64>(),
        }
    }

    /// The writer checks that an integer is in range.
    fn parse(self, text: &str) -> Result<Value> {
        let text = text.trim_start_matches(SHIELD);
        let float = |precision| cell::float(text, precision).map(Value::Float);
        let value = match self {
            Self::Str => Ok(Value::String(text.to_owned())),
            Self::Bool => cell::boolean(text).map(Value::Bool),
            Self::F16 => float(Precision::Half),
            Self::F32 => float(Precision::Single),
            Self::F64 => float(Precision::Double),
            _ => cell::integer(text).map(Value::Int),
        };
        value.with_context(|| format!("cannot store {text:?}"))
    }
}
