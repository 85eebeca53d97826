//! The one error type, which says what is wrong, in which object and at which byte.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::{fmt, io};

use crate::limits::Limit;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad cause of an [`Error`], for programs that react to it.
///
/// Whatever reads from a file can fail with one of the *read errors*: `Io`, `Truncated`, `Corrupt`,
/// `Checksum`, `Unsupported` and `Limit`. The `# Errors` section of a method lists what it adds to those.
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

/// What exactly went wrong, where the [`ErrorKind`] does not say enough to react to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// No file has that name.
    MissingFile,
    /// No link has that name, or the link leads nowhere.
    MissingObject,
    /// The object has no attribute of that name.
    MissingAttribute,
    /// The compound type has no field of that name.
    MissingField,
    /// The reference points at nothing.
    NullReference,
    /// A file of that name is there already.
    FileExists,
    /// A link of that name is there already.
    LinkExists,
    /// An index lies outside its axis.
    IndexOutOfRange,
    /// A selection is malformed, or has more axes than the dataset.
    BadSelection,
    /// The number of elements or the shape is not the one that is needed.
    WrongShape,
    /// A group is needed where there is a dataset, or the like.
    WrongObjectKind,
    /// The file of a handle has been closed.
    Closed,
    /// A handle would change a file that is only read.
    ReadOnly,
    /// No value of the one type can be converted to the other.
    WrongType,
    /// The types can be converted, but this value would change.
    InexactValue,
    /// A writer has marked the file as open. See
    /// [`WriteOptions::writer_is_dead`](crate::WriteOptions::writer_is_dead).
    WriterMark,
    /// The file asks for more than this limit allows.
    OverLimit(Limit),
    /// The filter with this number is not available.
    MissingFilter(u16),
    /// The filter with this number cannot decode a chunk.
    FilterFailed(u16),
    /// A source of a virtual dataset cannot be read.
    UnreadableSource,
    /// A structure of the file has the wrong checksum.
    WrongChecksum {
        /// The checksum of its bytes.
        computed: u32,
        /// The checksum that it ends with.
        stored: u32,
    },
    /// The output has no place for a part of the data.
    WouldLose,
    /// Two things that differ have one name.
    NameClash,
}

/// What went wrong, and where.
///
/// Its text is complete, and includes that of any [source](std::error::Error::source).
///
/// ```
/// use h5lite::{ErrorKind, File, Reason};
///
/// let error = File::open("no/such/file.h5").unwrap_err();
/// assert_eq!((error.kind(), error.reason()), (ErrorKind::NotFound, Some(Reason::MissingFile)));
/// assert_eq!(error.io_error().map(std::io::Error::kind), Some(std::io::ErrorKind::NotFound));
/// ```
#[derive(Clone)]
pub struct Error(Box<Details>);

// The source is only ever read, so a panic cannot leave it half changed.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    reason: Option<Reason>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
    message: String,
    object: Option<String>,
    offset: Option<u64>,
}

impl Error {
    /// Makes an error, for a [`Filter`](crate::Filter) or an element type of your own.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details { kind, reason: None, source: None, message, object: None, offset: None }))
    }

    /// Sets the reason, unless a more exact one is known.
    #[must_use]
    pub fn with_reason(mut self, reason: Reason) -> Self {
        self.0.reason.get_or_insert(reason);
        self
    }

    /// Keeps the error that caused this one. The message should tell of it already.
    #[must_use]
    pub fn with_source(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Arc::new(source));
        self
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The exact cause, where there is more to say than the kind.
    pub fn reason(&self) -> Option<Reason> {
        self.0.reason
    }

    /// The limit that was hit, if raising one would help.
    pub fn limit(&self) -> Option<Limit> {
        match self.reason()? {
            Reason::OverLimit(limit) => Some(limit),
            _ => None,
        }
    }

    /// The error that the system or the storage reported, if that caused this one.
    pub fn io_error(&self) -> Option<&io::Error> {
        let sources = std::iter::successors(std::error::Error::source(self), |cause| cause.source());
        // The innermost one has the system's error number.
        sources.filter_map(|cause| cause.downcast_ref()).last()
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
        if self.0.offset.is_none() && offset != u64::MAX {
            self.0.offset = Some(offset);
        }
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

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.0.source.as_deref()?)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        // A storage can pass one of our own errors through `io::Error`.
        let cause = match error.downcast::<Self>() {
            Ok(our_own) => return our_own,
            Err(cause) => cause,
        };
        let error = match cause.kind() {
            io::ErrorKind::NotFound => error!(NotFound(MissingFile), "{cause}"),
            io::ErrorKind::AlreadyExists => error!(AlreadyExists(FileExists), "{cause}"),
            io::ErrorKind::UnexpectedEof => error!(Truncated, "{cause}"),
            _ => error!(Io, "{cause}"),
        };
        error.with_source(cause)
    }
}

/// The error behind a finding, a difference or a line of a digest.
///
/// Those are compared by their text alone. All causes count as equal, so that they can derive their
/// comparisons.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cause(pub(crate) Option<Error>);

impl PartialEq for Cause {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Cause {}

impl PartialOrd for Cause {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Cause {
    fn cmp(&self, _: &Self) -> std::cmp::Ordering {
        std::cmp::Ordering::Equal
    }
}

impl std::hash::Hash for Cause {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

/// Makes an [`Error`] from a kind and a format string. The kind may be followed by a [`Reason`] in
/// parentheses, and `Limit` by the [`Limit`] that was hit.
macro_rules! error {
    (Limit($limit:ident), $($message:tt)+) => {
        $crate::error::error!(Limit, $($message)+)
            .with_reason($crate::error::Reason::OverLimit($crate::limits::Limit::$limit))
    };
    ($kind:ident($reason:ident), $($message:tt)+) => {
        $crate::error::error!($kind, $($message)+).with_reason($crate::error::Reason::$reason)
    };
    ($kind:ident, $($message:tt)+) => {
        $crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns an [`Error`] unless the condition holds. The rest is as for `error!`.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        if !$condition {
            return Err($crate::error::error!($($error)+));
        }
    };
}

pub(crate) use {ensure, error};
