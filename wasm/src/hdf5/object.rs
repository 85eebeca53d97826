//! What one object is: its type, its attributes and its storage.

use h5lite::{Attribute, Dataset, File, Object, ObjectKind, Result, View};
use labarc_schemas::describe::conventions::{self, Log, Packing};
use labarc_schemas::describe::{self, Facts, datatype, references, text, text_attribute};
use serde::Serialize;

use super::elements::{self, Elements};
use super::plot::is_number;
use super::tree::spell;
use crate::reply::or_fault;

/// How much of an attribute is shown.
const SHOWN_ELEMENTS: usize = 100;
const SHOWN_CHARACTERS: usize = 10_000;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Info {
    kind: &'static str,
    /// `None` for a null dataspace, and for what is no dataset.
    shape: Option<Vec<u64>>,
    r#type: Option<String>,
    nx_class: Option<String>,
}

impl Info {
    pub fn of(object: &Object) -> Result<Self> {
        let bare = |kind| Self { kind, shape: None, r#type: None, nx_class: None };
        Ok(match object.kind() {
            ObjectKind::Group => Self { nx_class: text_attribute(object, "NX_class"), ..bare("group") },
            ObjectKind::Dataset => {
                let dataset = object.clone().into_dataset()?;
                let name = datatype::name(dataset.datatype());
                Self { shape: elements::shape(&dataset)?, r#type: Some(name), ..bare("dataset") }
            }
            _ => Self { r#type: Some(datatype::name(&object.to_datatype()?)), ..bare("datatype") },
        })
    }
}

pub fn attributes(object: &Object) -> Result<Vec<(String, Elements)>> {
    let file = object.file()?;
    let mut attributes = Vec::new();
    for attribute in object.attrs_in_creation_order() {
        let attribute = attribute?;
        attributes.push((spell(attribute.name_bytes()), elements::read(&file, &attribute)?));
    }
    Ok(attributes)
}

/// An object in words. What cannot be read is a fault, and does not hide the rest.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Description {
    #[serde(flatten)]
    info: Info,
    facts: Facts,
    /// The name, the type and the value of each.
    attributes: Vec<[String; 3]>,
    /// The fields of a compound type, and whether each is a number.
    fields: Vec<(String, bool)>,
    is_number: bool,
    units: Option<String>,
    long_name: Option<String>,
    /// The attributes by which the stored numbers stand for others.
    packing: Option<String>,
    is_character_array: bool,
    is_bare_dimension: bool,
    is_log: bool,
    faults: Vec<String>,
}

pub fn describe(object: &Object) -> Result<Description> {
    let file = object.file()?;
    let mut facts = Facts::default();
    let mut faults = Vec::new();
    let dataset = object.clone().into_dataset().ok();
    let element = dataset.as_ref().map(|dataset| dataset.datatype().clone()).or(object.to_datatype().ok());
    facts.add_lines("type", element.iter().flat_map(datatype::describe));
    facts.add_lines("shape", dataset.as_deref().map(shape_text));
    facts.add_lines("comment", object.comment());
    let mut attributes = Vec::new();
    for found in object.attrs_in_creation_order() {
        let Some(attribute) = or_fault(found, &mut faults) else { continue };
        let mut kind = datatype::name(attribute.datatype());
        if attribute.is_null() || !attribute.shape().is_empty() {
            kind = format!("{} {kind}", shape_text(&attribute));
        }
        let value = or_fault(one_line(&file, &attribute), &mut faults).unwrap_or("(unreadable)".into());
        attributes.push([spell(attribute.name_bytes()), kind, value]);
    }
    let packing = dataset.as_ref().and_then(|dataset| or_fault(Packing::of(dataset), &mut faults).flatten());
    let fields = element.iter().flat_map(|element| element.fields());
    Ok(Description {
        info: Info::of(object)?,
        fields: fields.map(|field| (field.name().into_owned(), is_number(field.datatype()))).collect(),
        is_number: element.as_ref().is_some_and(is_number),
        units: text_attribute(object, "units"),
        long_name: text_attribute(object, "long_name"),
        packing: packing.map(|packing| packing.describe()),
        is_character_array: dataset.as_deref().is_some_and(conventions::is_character_array),
        is_bare_dimension: dataset.as_ref().is_some_and(conventions::is_bare_dimension),
        is_log: object.clone().into_group().is_ok_and(|group| Log::of(&group).is_some()),
        facts,
        attributes,
        faults,
    })
}

fn shape_text(view: &View) -> String {
    text::shape((!view.is_null()).then(|| view.shape()))
}

fn one_line(file: &File, attribute: &Attribute) -> Result<String> {
    let first = elements::values(file, attribute)?.take(SHOWN_ELEMENTS).collect::<Result<Vec<_>>>()?;
    let line = match &first[..] {
        [] if attribute.is_null() => String::new(),
        [value] if attribute.shape().is_empty() => elements::bare(value),
        _ => {
            let more = if attribute.len() > first.len() as u64 { ", ..." } else { "" };
            format!("[{}{more}]", text::join(&first, ", "))
        }
    };
    Ok(text::shorten(line, SHOWN_CHARACTERS))
}

#[derive(Serialize)]
pub struct Storage {
    facts: Facts,
    faults: Vec<String>,
}

/// A request of its own, as it reads the whole chunk index.
pub fn storage(dataset: &Dataset) -> Result<Storage> {
    let mut faults = Vec::new();
    let size = or_fault(dataset.storage_size(), &mut faults);
    let fill_value = or_fault(references::fill_value(&dataset.as_object().file()?, dataset), &mut faults);
    Ok(Storage { facts: describe::storage(dataset, size, fill_value), faults })
}
