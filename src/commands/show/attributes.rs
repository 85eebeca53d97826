//! The attributes of an object, with their values.

use std::collections::BTreeMap;

use anyhow::Result;
use h5lite::{File, Object};
use labarc_tables::parts::{Variable, write_json_variable};
use serde::Serialize;
use serde_json::value::RawValue;

use super::section;
use crate::app::App;
use crate::print;
use crate::print::grid::Cell;
use crate::print::listing::Elements;
use crate::terminal::PLAIN;

#[derive(Serialize)]
pub struct AttributeJson {
    #[serde(flatten)]
    elements: Elements,
    /// Absent if it cannot be read.
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Box<RawValue>>,
}

pub fn readable(app: &mut App, file: &File, object: &Object) -> Vec<Variable> {
    let attributes = object.attrs_in_creation_order().into_iter().filter_map(|found| app.or_report(found));
    attributes.map(|attribute| Variable::attribute(file, &attribute)).collect()
}

pub fn print(app: &mut App, file: &File, object: &Object) -> Result<()> {
    let rows = readable(app, file, object).into_iter().map(|attribute| {
        let value = app.or_report(print::one_line(&attribute)).unwrap_or_else(|| "(unreadable)".to_owned());
        vec![Cell::new(PLAIN, &attribute.name), Cell::new(PLAIN, &value)]
    });
    Ok(section("Attributes", rows.collect(), &mut app.out)?)
}

pub fn to_json(app: &mut App, file: &File, object: &Object) -> BTreeMap<String, AttributeJson> {
    let entries = readable(app, file, object).into_iter().map(|attribute| {
        let elements = Elements::of(&attribute);
        let value = app.or_report(value_to_json(&attribute));
        (attribute.name, AttributeJson { elements, value })
    });
    entries.collect()
}

pub fn value_to_json(attribute: &Variable) -> Result<Box<RawValue>> {
    let mut json = Vec::new();
    write_json_variable(attribute, &mut json)?;
    Ok(RawValue::from_string(String::from_utf8(json)?)?)
}
