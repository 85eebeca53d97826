//! The words that the command, the page and Python have in common. This module is no promise to other users.

pub mod datatype;
pub mod entry;
pub mod fit_rows;
pub mod fits;
mod rows;
#[cfg(feature = "bundle")]
pub mod run;
mod storage;
pub mod text;
mod verdict;

use h5lite::{Finding, Severity};
use serde::{Serialize, Serializer};

pub use labarc_tables::text::text_attribute;
pub use labarc_tables::{conventions, references};
pub use rows::Rows;
pub use storage::{layout_name, storage};
pub use verdict::Verdict;

/// Labels, each with one or more lines.
#[derive(Debug, Default, Serialize)]
pub struct Facts(pub Vec<(&'static str, Vec<String>)>);

impl Facts {
    pub fn add(&mut self, label: &'static str, text: impl Into<String>) {
        self.add_lines(label, [text.into()]);
    }

    pub fn add_lines(&mut self, label: &'static str, lines: impl IntoIterator<Item = String>) {
        let lines = Vec::from_iter(lines);
        if !lines.is_empty() {
            self.0.push((label, lines));
        }
    }
}

pub fn severity_name(severity: Severity) -> &'static str {
    if severity == Severity::Error { "error" } else { "warning" }
}

/// The same as serialising the findings themselves.
pub fn findings<S: Serializer>(findings: &[Finding], out: S) -> Result<S::Ok, S::Error> {
    findings.serialize(out)
}
