//! Some elements of a dataset, and how they are to be read.

use h5lite::{File, Result, View};
use labarc_schemas::describe::conventions::{self, Packing};
use serde::Deserialize;

use super::tree::Path;

#[derive(Deserialize)]
pub struct Part {
    path: Path,
    /// In NumPy's notation.
    slice: Option<String>,
    field: Option<String>,
    /// Whether to give the real values of packed numbers, and the text of arrays of characters.
    #[serde(default)]
    decode: bool,
}

pub struct OpenPart {
    /// The file that references point into.
    pub home: File,
    pub view: View,
    pub packing: Option<Packing>,
    /// Whether each row of characters is one text.
    pub is_spelled: bool,
}

impl Part {
    pub fn open(&self, file: &File) -> Result<OpenPart> {
        let dataset = file.dataset(&self.path)?;
        let view = match &self.slice {
            Some(slice) => dataset.slice(slice.as_str())?,
            None => View::clone(&dataset),
        };
        Ok(OpenPart {
            home: dataset.as_object().file()?,
            view: if let Some(field) = &self.field { view.field(field)? } else { view },
            packing: if self.decode { Packing::of(&dataset)? } else { None },
            is_spelled: self.decode && conventions::is_character_array(&dataset),
        })
    }
}
