//! The JSON attributes of schema 7 that tie a fit to its files.

use h5lite::Result;
use serde_json::{Value, json};

use super::{Projection, python};
use crate::error::error;

/// Whether a fit is of one file, or a joint fit of the project.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    File,
    Project,
}

/// The content of `input_files`.
pub(super) struct Inputs {
    pub scope: Scope,
    pub entries: Vec<Input>,
}

#[derive(Clone)]
pub(super) struct Input {
    pub file_name: String,
    pub version_stamp: String,
    pub selection: String,
    /// As it was declared, before any averaging.
    pub noise: Option<Value>,
}

impl Inputs {
    pub fn parse(text: &str) -> Result<Self> {
        let entry = |entry: &Value| {
            let text = |index: usize| entry[index].as_str().map(String::from);
            let noise = entry.get(3).cloned();
            Some(Input { file_name: text(0)?, version_stamp: text(1)?, selection: text(2)?, noise })
        };
        let value = python::parse(text)?;
        let entries = value[1].as_array().and_then(|entries| entries.iter().map(entry).collect());
        match (value[0].as_str(), entries) {
            (Some("file"), Some(entries)) => Ok(Self { scope: Scope::File, entries }),
            (Some("project"), Some(entries)) => Ok(Self { scope: Scope::Project, entries }),
            _ => Err(error!(Corrupt, "this is not a scope and a list of files")),
        }
    }

    pub fn of_file(&self, file_name: &str) -> Result<&Input> {
        let entry = self.entries.iter().find(|entry| entry.file_name == file_name);
        entry.ok_or_else(|| error!(Corrupt, "it has no entry for its own file, {file_name:?}"))
    }

    /// The entries must be sorted by name.
    pub fn text(&self) -> String {
        let entries = self.entries.iter().map(|Input { file_name, version_stamp, selection, noise }| {
            Value::from_iter(
                [json!(file_name), json!(version_stamp), json!(selection)].into_iter().chain(noise.clone()),
            )
        });
        let scope = match self.scope {
            Scope::File => "file",
            Scope::Project => "project",
        };
        python::compact(&json!([scope, Value::from_iter(entries)]))
    }
}

pub(super) fn parse_projections(text: &str) -> Result<Vec<Projection>> {
    let projection = |value: &Value| {
        let text = |value: &Value| value.as_str().map(String::from);
        let pairs =
            value["parameter_map"].as_object()?.iter().map(|(joint, own)| Some((joint.clone(), text(own)?)));
        let parameter_map = pairs.collect::<Option<_>>()?;
        Some(Projection {
            file_name: text(&value["file_name"])?,
            handle: text(&value["handle"])?,
            parameter_map,
        })
    };
    let projections =
        python::parse(text)?.as_array().and_then(|items| items.iter().map(projection).collect());
    projections
        .ok_or_else(|| error!(Corrupt, "this is not a list of files with their handles and parameter maps"))
}

pub(super) fn projections_text(projections: &[Projection]) -> String {
    let projection = |share: &Projection| {
        let Projection { file_name, handle, parameter_map } = share;
        json!({"file_name": file_name, "handle": handle, "parameter_map": parameter_map})
    };
    python::compact(&projections.iter().map(projection).collect())
}
