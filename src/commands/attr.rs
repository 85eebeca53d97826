//! `labarc attr`: sets or deletes an attribute.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use h5lite::{Attribute, Class, Datatype, ErrorKind, StringPadding, Value, Writer};
use labarc_tables::parse::{self, Precision};

use super::examples;
use crate::app::App;
use crate::types::Type;
use crate::{edit, lookup, terminal};

/// Set or delete an attribute
///
/// An attribute of that name is replaced, and keeps its type if the value fits. A value that --type
/// cannot hold is refused; only a decimal fraction is rounded, to the nearest float. Put -- before
/// text that starts with a dash.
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
    /// How the values are stored [default: as the attribute is now, or else str]
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<Type>,
    /// Delete the attribute
    #[arg(long, conflicts_with_all = ["values", "kind"])]
    delete: bool,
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
        let path = h5lite::unescape_name(object.path().as_bytes());
        let name = lookup::attribute_name(&object, self.name.as_encoded_bytes());
        if self.delete {
            lookup::attribute(&object, &name)?;
            writer.remove_attr(path, name)?;
            return Ok(writer.close()?);
        }
        let texts = self.values.iter().map(|text| text.trim_start_matches(SHIELD)).collect();
        let mut change = Change { writer: &mut writer, path: &path, name: &name, texts };
        // An attribute that cannot be read can still be replaced.
        match (self.kind, object.attr(&name).ok()) {
            (Some(kind), _) => change.store_as(kind)?,
            (None, Some(old)) => change.store_like(&old)?,
            (None, None) => change.store_as(Type::Str)?,
        }
        Ok(writer.close()?)
    }
}

/// The values for one attribute, as they were typed.
struct Change<'a> {
    writer: &'a mut Writer,
    path: &'a [u8],
    name: &'a [u8],
    texts: Vec<&'a str>,
}

impl Change<'_> {
    fn store_as(&mut self, kind: Type) -> Result<()> {
        self.store(&kind.datatype(self.longest_text())?, &self.plain_shape())
    }

    /// Other programs rely on the type: netCDF multiplies by `scale_factor`, and wants `units` in one piece.
    fn store_like(&mut self, old: &Attribute) -> Result<()> {
        let has_same_count = old.len() == self.texts.len() as u64;
        let shape = if has_same_count { old.shape().to_vec() } else { self.plain_shape() };
        let datatype = resized(old.datatype(), self.longest_text())?;
        if self.try_to_store(&datatype, &shape)? {
            return Ok(());
        }
        // A number stays a number if it can.
        let others: &[Type] = match datatype.class() {
            Class::Integer(_) | Class::Float(_) => &[Type::I64, Type::U64, Type::F64, Type::Str],
            _ => &[Type::Str],
        };
        for other in others {
            let other = other.datatype(0)?;
            if self.try_to_store(&other, &shape)? {
                terminal::warning(&format!(
                    "{}: the value does not fit {datatype}, so the type is now {other}",
                    old.path()
                ));
                return Ok(());
            }
        }
        self.store_as(Type::Str)
    }

    /// Returns false if the values do not fit the type.
    fn try_to_store(&mut self, datatype: &Datatype, shape: &[u64]) -> Result<bool> {
        let Err(error) = self.store(datatype, shape) else { return Ok(true) };
        match error.downcast_ref::<h5lite::Error>() {
            Some(cause) if !matches!(cause.kind(), ErrorKind::Conversion | ErrorKind::Unsupported) => {
                Err(error)
            }
            _ => Ok(false),
        }
    }

    fn store(&mut self, datatype: &Datatype, shape: &[u64]) -> Result<()> {
        let mut values = Vec::new();
        for text in &self.texts {
            values.push(parse_value(text, datatype).with_context(|| format!("cannot store {text:?}"))?);
        }
        Ok(self.writer.set_attr_as(self.path, self.name, datatype, Some(shape), &values)?)
    }

    /// One value makes a scalar, and several a list.
    fn plain_shape(&self) -> Vec<u64> {
        if self.texts.len() > 1 { vec![self.texts.len() as u64] } else { Vec::new() }
    }

    fn longest_text(&self) -> usize {
        self.texts.iter().map(|text| text.len()).max().unwrap_or(0)
    }
}

/// The same type, but a fixed string grows to hold `length` bytes and any terminator.
fn resized(datatype: &Datatype, length: usize) -> h5lite::Result<Datatype> {
    let Class::FixedString(layout) = datatype.class() else { return Ok(datatype.clone()) };
    let needed = length + usize::from(layout.padding == StringPadding::NullTerminated);
    let size = datatype.size().max(needed);
    let resized = if layout.utf8 { Datatype::fixed_string(size) } else { Datatype::fixed_ascii(size) };
    Ok(resized?.with_padding(layout.padding))
}

/// The writer checks that the value is in the type's range, or among an enum's names.
fn parse_value(text: &str, datatype: &Datatype) -> Result<Value> {
    Ok(match datatype.class() {
        Class::FixedString(_) | Class::VariableString(_) => Value::String(text.to_owned()),
        Class::Enum(..) if datatype.is_bool() => Value::Bool(parse::boolean(text)?),
        Class::Enum(_, variants) if variants.iter().any(|variant| variant.name() == text) => {
            Value::String(text.to_owned())
        }
        Class::Integer(_) | Class::Bitfield(_) | Class::Enum(..) => Value::Int(parse::integer(text)?),
        Class::Float(_) => Value::Float(parse::float(text, Precision::of(datatype))?),
        _ => bail!("{datatype} cannot be typed"),
    })
}
