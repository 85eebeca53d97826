//! Something worth telling about a file: damage that a check found, or a warning from a read.

use std::fmt;

use crate::error::Error;

/// How bad a [`Finding`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// Everything could be read, but may not be what you expect.
    Warning,
    /// Something is wrong or could not be read.
    Error,
}

/// One thing that is wrong or doubtful in a file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Finding {
    /// How bad it is.
    pub severity: Severity,
    /// The path of the object concerned; `/` for the file as a whole.
    pub object: String,
    /// A stable lower-case name for the kind of finding, such as `checksum` or `left-open`.
    pub code: &'static str,
    /// What is wrong, and at which byte where that is known.
    pub message: String,
}

impl Finding {
    /// An error, for a check of your own.
    pub fn error(code: &'static str, object: &str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, ..Self::warning(code, object, message) }
    }

    /// A warning, for a check of your own.
    pub fn warning(code: &'static str, object: &str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, object: object.to_owned(), code, message: message.into() }
    }
}

impl From<Error> for Finding {
    fn from(error: Error) -> Self {
        let object = error.object().unwrap_or("/").to_owned();
        Self { severity: Severity::Error, object, code: error.kind().code(), message: error.detail() }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.object, self.message)
    }
}
