//! The JSON of a verification.

use std::path::Path;

use h5lite::{Error, Finding};
use serde::Serialize;

use crate::{Kind, Report};

/// What `labarc verify --json` prints for a path, and what the npm package returns.
#[derive(Debug, Serialize)]
pub struct Verdict {
    /// Only the command has paths.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
    /// `None` for a path that could not be checked.
    pub kind: Option<&'static str>,
    pub ok: bool,
    pub findings: Vec<Finding>,
    /// The command leaves this key out where there are no notes, and the npm package always has it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notes: Option<Vec<String>>,
}

impl Verdict {
    /// The form of the npm package.
    pub fn new(report: Report) -> Self {
        Self {
            path: None,
            kind: Some(report.kind.code()),
            ok: report.is_ok(),
            findings: report.findings,
            notes: Some(report.notes),
        }
    }

    /// The form of the command.
    pub fn of_path(path: &Path, report: Report) -> Self {
        let mut verdict = Self::new(report);
        verdict.path = Some(path.display().to_string());
        verdict.notes = verdict.notes.filter(|notes| !notes.is_empty());
        verdict
    }

    /// The form of the command, for a path that could not be opened. It has a `kind` if damage is the cause.
    pub fn unopened(path: &Path, kind: Option<Kind>, error: Error) -> Self {
        Self {
            path: Some(path.display().to_string()),
            kind: kind.map(Kind::code),
            ok: false,
            findings: vec![error.into()],
            notes: None,
        }
    }
}
