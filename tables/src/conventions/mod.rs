//! What netCDF and NeXus mean by certain attributes and groups.

mod log;
mod packing;
pub mod time;

use h5lite::{Class, Dataset, View};

pub use log::Log;
pub use packing::Packing;

use crate::text::text_attribute;

/// Whether a dataset only gives a netCDF dimension its length. Its elements are never written.
pub fn is_bare_dimension(dataset: &Dataset) -> bool {
    text_attribute(dataset.as_object(), "NAME")
        .is_some_and(|name| name.starts_with("This is a netCDF dimension but not a netCDF variable"))
}

/// Whether each element is one character, so that the last axis spells text, as in netCDF's `char`.
pub fn is_character_array(view: &View) -> bool {
    matches!(view.datatype().class(), Class::FixedString(_))
        && view.datatype().size() == 1
        && view.shape().last().is_some_and(|&length| length > 0)
}

/// The text of a row of characters. It ends at the first NUL, as it does in C.
pub fn spelled(characters: &[u8]) -> h5lite::Value {
    let end = characters.iter().position(|&byte| byte == 0).unwrap_or(characters.len());
    match String::from_utf8(characters[..end].to_vec()) {
        Ok(text) => h5lite::Value::String(text),
        Err(fault) => h5lite::Value::Bytes(fault.into_bytes()),
    }
}
