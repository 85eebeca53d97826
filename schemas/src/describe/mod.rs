//! The words that both the command and the page show. This module is no promise to other users.

pub mod datatype;
pub mod fits;
pub mod references;
#[cfg(feature = "bundle")]
pub mod run;
mod storage;
pub mod text;

use h5lite::{Finding, Object, Severity, Value};
use serde::{Serialize, Serializer};

pub use storage::{layout_name, storage};

/// Labels, each with one or more lines.
#[derive(Debug, Default, Serialize)]
pub struct Facts(pub Vec<(&'static str, Vec<String>)>);

impl Facts {
    pub fn add(&mut self, label: &'static str, text: impl Into<String>) {
        self.add_lines(label, [text.into()]);
    }

    pub fn add_lines(&mut self, label: &'static str, lines: impl IntoIterator<Item = String>) {
        let lines = Vec::from_iter(lines);
        self.0.extend((!lines.is_empty()).then_some((label, lines)));
    }
}

/// An attribute such as `units`, if it is one piece of text.
pub fn text_attribute(object: &Object, name: &str) -> Option<String> {
    match object.attr(name).ok()?.read_scalar().ok()? {
        Value::String(text) => Some(text),
        // Old programs write Å, µ and ° in Latin-1.
        Value::Bytes(bytes) => Some(bytes.into_iter().map(char::from).collect()),
        _ => None,
    }
}

pub fn severity_name(severity: Severity) -> &'static str {
    if severity == Severity::Error { "error" } else { "warning" }
}

pub fn findings<S: Serializer>(findings: &[Finding], out: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Keys<'a> {
        severity: &'a str,
        code: &'a str,
        object: &'a str,
        message: &'a str,
    }
    out.collect_seq(findings.iter().map(|Finding { severity, code, object, message, .. }| Keys {
        severity: severity_name(*severity),
        code,
        object,
        message,
    }))
}
