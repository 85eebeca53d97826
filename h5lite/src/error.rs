//! The one error type, which says what is wrong, in which object and at which byte.

use std::{fmt, io};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad cause of an [`Error`], for programs that react to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The storage failed. The file itself may be sound.
    Io,
    /// There is no HDF5 signature.
    NotHdf5,
    /// Something lies beyond the end of the file.
    Truncated,
    /// The bytes break the format's rules.
    Corrupt,
    /// A stored checksum does not match the bytes that it covers.
    Checksum,
    /// The file uses something that this crate does not implement, such as an unknown filter.
    Unsupported,
    /// One of the [`Limits`](crate::Limits) would be exceeded.
    Limit,
    /// No file, object, attribute or field has that name.
    NotFound,
    /// The file names another file outside the folders that may be opened.
    Denied,
    /// The stored type or value does not fit the type asked for.
    Conversion,
    /// The call itself is wrong: a slice out of bounds, a buffer of another length.
    InvalidInput,
    /// A file or a link of that name is there already.
    AlreadyExists,
    /// Another program has the file open.
    Locked,
}

impl ErrorKind {
    /// A stable lower-case name, such as `checksum`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Io => "io",
            Self::NotHdf5 => "not-hdf5",
            Self::Truncated => "truncated",
            Self::Corrupt => "corrupt",
            Self::Checksum => "checksum",
            Self::Unsupported => "unsupported",
            Self::Limit => "limit",
            Self::NotFound => "not-found",
            Self::Denied => "denied",
            Self::Conversion => "conversion",
            Self::InvalidInput => "invalid-input",
            Self::AlreadyExists => "already-exists",
            Self::Locked => "locked",
        }
    }
}

/// What went wrong, and where.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    object: Option<String>,
    offset: Option<u64>,
}

impl Error {
    /// Makes an error, for a [`Filter`](crate::Filter) or an element type of your own.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), object: None, offset: None }))
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The path of the object concerned. An attribute is written `/path@name`.
    pub fn object(&self) -> Option<&str> {
        self.0.object.as_deref()
    }

    /// The position of the fault in bytes, from the start of the file.
    pub fn offset(&self) -> Option<u64> {
        self.0.offset
    }

    /// The message with the offset, for where the object is named already.
    pub(crate) fn detail(&self) -> String {
        match self.offset() {
            Some(offset) => format!("{} (at byte {offset})", self.message()),
            None => self.message().to_owned(),
        }
    }

    /// Sets the offset, unless a more exact one is known. `u64::MAX` stands for no position at all.
    pub(crate) fn at(mut self, offset: u64) -> Self {
        self.0.offset = self.0.offset.or((offset != u64::MAX).then_some(offset));
        self
    }

    /// Sets the object, unless a more exact one is known.
    #[must_use]
    pub fn in_object(mut self, path: &str) -> Self {
        self.0.object.get_or_insert_with(|| path.to_owned());
        self
    }

    /// Puts `context` in front of the message.
    pub(crate) fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(object) = self.object() {
            write!(f, "{object}: ")?;
        }
        f.write_str(&self.detail())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        // A storage can pass one of our own errors through `io::Error`.
        error.downcast::<Self>().unwrap_or_else(|error| {
            let kind = match error.kind() {
                io::ErrorKind::NotFound => ErrorKind::NotFound,
                io::ErrorKind::AlreadyExists => ErrorKind::AlreadyExists,
                io::ErrorKind::UnexpectedEof => ErrorKind::Truncated,
                _ => ErrorKind::Io,
            };
            Self::new(kind, error.to_string())
        })
    }
}

/// Makes an [`Error`] from a kind and a format string.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns an [`Error`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        if !$condition {
            return Err($crate::error::error!($kind, $($message)+));
        }
    };
}

pub(crate) use {ensure, error};
