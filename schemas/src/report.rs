//! What every verifier returns.

use h5lite::{Finding, Result, Severity};

/// What a path holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// An HDF5 file of no format that this crate knows.
    Hdf5,
    /// A trspecfit fit archive.
    FitArchive,
    /// A NeXus file with neutron events or their histogram.
    NeutronEvents,
    /// A capa run bundle, which is a folder.
    RunBundle,
}

impl Kind {
    /// A stable lower-case name, such as `fit-archive`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Hdf5 => "hdf5",
            Self::FitArchive => "fit-archive",
            Self::NeutronEvents => "neutron-events",
            Self::RunBundle => "run-bundle",
        }
    }
}

/// The outcome of every check that a format allows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The format whose rules were applied.
    pub kind: Kind,
    /// All that is wrong or doubtful.
    pub findings: Vec<Finding>,
    /// What the checks cannot vouch for, even when they find nothing.
    pub notes: Vec<String>,
}

impl Report {
    pub(crate) fn new(kind: Kind) -> Self {
        Self { kind, findings: Vec::new(), notes: Vec::new() }
    }

    /// Whether there is no error. Warnings do not count.
    pub fn is_ok(&self) -> bool {
        self.findings.iter().all(|finding| finding.severity == Severity::Warning)
    }

    pub(crate) fn error(&mut self, code: &'static str, object: &str, message: impl Into<String>) {
        self.findings.push(Finding::error(code, object, message));
    }

    pub(crate) fn warning(&mut self, code: &'static str, object: &str, message: impl Into<String>) {
        self.findings.push(Finding::warning(code, object, message));
    }

    /// The value, or else `None` once its error is among the findings.
    pub(crate) fn take<T>(&mut self, outcome: Result<T>) -> Option<T> {
        match outcome {
            Ok(value) => Some(value),
            Err(error) => {
                self.findings.push(error.into());
                None
            }
        }
    }
}
