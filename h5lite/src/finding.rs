//! Something worth telling about a file: damage that a check found, or a warning from a read.

use std::fmt;

use crate::error::{Cause, Error};

/// How bad a [`Finding`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "lowercase"))]
pub enum Severity {
    /// Everything could be read, but may not be what you expect.
    Warning,
    /// Something is wrong or could not be read.
    Error,
}

/// One thing that is wrong or doubtful in a file. With the feature `serde`, it serialises as `labarc
/// verify` prints it.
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
    pub(crate) cause: Cause,
}

impl Finding {
    /// An error, for a check of your own.
    pub fn error(code: &'static str, object: &str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, ..Self::warning(code, object, message) }
    }

    /// A warning, for a check of your own.
    pub fn warning(code: &'static str, object: &str, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { severity: Severity::Warning, object: object.to_owned(), code, message, cause: Cause(None) }
    }

    /// Keeps the error that it tells of.
    #[must_use]
    pub fn with_cause(self, cause: Error) -> Self {
        Self { cause: Cause(Some(cause)), ..self }
    }

    /// The error that it tells of, if one was met. Findings are compared without it.
    pub fn cause(&self) -> Option<&Error> {
        self.cause.0.as_ref()
    }
}

impl From<Error> for Finding {
    fn from(error: Error) -> Self {
        Self::error(error.kind().code(), error.object().unwrap_or("/"), error.detail()).with_cause(error)
    }
}

// This is not derived because the order of the fields decides how findings sort, and the keys have another
// order.
#[cfg(feature = "serde")]
impl serde::Serialize for Finding {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;

        let mut keys = serializer.serialize_struct("Finding", 4)?;
        keys.serialize_field("severity", &self.severity)?;
        keys.serialize_field("code", self.code)?;
        keys.serialize_field("object", &self.object)?;
        keys.serialize_field("message", &self.message)?;
        keys.end()
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.object, self.message)
    }
}
