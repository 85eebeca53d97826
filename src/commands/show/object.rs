//! One group, dataset, datatype or attribute.

use std::collections::BTreeMap;

use anyhow::Result;
use h5lite::{Attribute, Dataset, File, Object, ObjectKind, View};
use labarc_schemas::describe::{self, datatype, references};
use labarc_tables::parts::Variable;
use serde::Serialize;
use serde_json::value::RawValue;

use super::attributes::{self, AttributeJson};
use super::storage::Storage;
use super::tree::{Counts, Tree};
use super::{Facts, INDENT};
use crate::app::App;
use crate::json;
use crate::lookup::Target;
use crate::print::listing::{Elements, Listing};
use crate::print::{self, Extent};
use crate::terminal::HEADING;

#[derive(Serialize)]
struct ObjectJson {
    #[serde(flatten)]
    listing: Listing,
    #[serde(flatten)]
    storage: Option<Storage>,
    #[serde(skip_serializing_if = "Option::is_none")]
    counts: Option<Counts>,
    attrs: BTreeMap<String, AttributeJson>,
}

#[derive(Serialize)]
struct LoneAttributeJson {
    #[serde(flatten)]
    listing: Listing,
    value: Box<RawValue>,
}

pub fn show(app: &mut App, target: &Target, as_json: bool) -> Result<()> {
    match target {
        Target::Object(object) if as_json => write_json(app, &object.file()?, object),
        Target::Object(object) => print_object(app, &object.file()?, object),
        Target::Attribute(owner, attribute) => show_attribute(app, &owner.file()?, attribute, as_json),
    }
}

fn show_attribute(app: &mut App, file: &File, attribute: &Attribute, as_json: bool) -> Result<()> {
    let variable = Variable::attribute(file, attribute);
    if as_json {
        let listing = Listing::of_attribute(attribute);
        let value = attributes::value_to_json(&variable)?;
        return Ok(json::write_line(&mut app.out, &LoneAttributeJson { listing, value })?);
    }
    element_facts(attribute).print(attribute.path(), "attribute", &mut app.out)?;
    preview(app, variable)
}

fn write_json(app: &mut App, file: &File, object: &Object) -> Result<()> {
    let json = ObjectJson {
        listing: Listing::of_object(object)?,
        storage: object.clone().into_dataset().ok().map(|dataset| Storage::read(app, file, &dataset)),
        counts: object.clone().into_group().ok().map(|group| Tree::read(app, &group).counts),
        attrs: attributes::to_json(app, file, object),
    };
    Ok(json::write_line(&mut app.out, &json)?)
}

fn print_object(app: &mut App, file: &File, object: &Object) -> Result<()> {
    let mut facts = Facts::default();
    match object.kind() {
        ObjectKind::Dataset => print_dataset(app, file, &object.clone().into_dataset()?),
        ObjectKind::Group => {
            let tree = Tree::read(app, &object.clone().into_group()?);
            facts.add("holds", tree.counts.to_string());
            print_head(app, file, object, facts)?;
            tree.print(app, file)
        }
        _ => {
            facts.add_lines("type", datatype::describe(&object.to_datatype()?));
            print_head(app, file, object, facts)
        }
    }
}

fn print_dataset(app: &mut App, file: &File, dataset: &Dataset) -> Result<()> {
    let mut facts = element_facts(dataset);
    let size = app.or_report(dataset.storage_size());
    let fill_value = app.or_report(references::fill_value(file, dataset));
    facts.append(describe::storage(dataset, size, fill_value));
    print_head(app, file, dataset.as_object(), facts)?;
    preview(app, Variable::dataset(file, dataset))
}

fn print_head(app: &mut App, file: &File, object: &Object, mut facts: Facts) -> Result<()> {
    facts.add_lines("comment", object.comment());
    facts.print(object.path(), &object.kind().to_string(), &mut app.out)?;
    attributes::print(app, file, object)
}

fn element_facts(view: &View) -> Facts {
    let mut facts = Facts::default();
    facts.add_lines("type", datatype::describe(view.datatype()));
    facts.add("shape", Elements::of(view).shape_text());
    facts
}

fn preview(app: &mut App, variable: Variable) -> Result<()> {
    if variable.is_empty() {
        return Ok(());
    }
    let is_bare = variable.is_bare_dimension();
    let mut options = labarc_tables::ReadOptions::default();
    options.joins_characters = variable.is_character_array();
    let data = labarc_tables::Data::from(variable).with(&options)?;
    data.warnings().into_iter().for_each(|warning| match warning {
        labarc_tables::Warning::Packed { .. } => {
            app.hint(format!("{warning}; `labarc cat --unpack` gives the real ones"))
        }
        _ => app.hint(warning.to_string()),
    });
    let mut text = Vec::new();
    if is_bare || app.or_report(print::values(&data, Extent::PREVIEW, &mut text)).is_none() {
        return Ok(());
    }
    writeln!(app.out, "\n{HEADING}Values{HEADING:#}")?;
    for line in String::from_utf8(text)?.lines() {
        writeln!(app.out, "{}{line}", if line.is_empty() { "" } else { INDENT })?;
    }
    Ok(())
}
