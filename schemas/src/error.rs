//! Short ways to make the one error type, which is h5lite's.

/// Makes an [`Error`](crate::Error) from a kind and a format string. The kind may be followed by a
/// [`Reason`](h5lite::Reason) in parentheses, and `Limit` by the limit that was hit.
macro_rules! error {
    (Limit($limit:ident), $($message:tt)+) => {
        $crate::error::error!(Limit, $($message)+).with_reason(h5lite::Reason::OverLimit(h5lite::Limit::$limit))
    };
    ($kind:ident($reason:ident), $($message:tt)+) => {
        $crate::error::error!($kind, $($message)+).with_reason(h5lite::Reason::$reason)
    };
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns an [`Error`](crate::Error) unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::error!($($error)+));
        }
    };
}

pub(crate) use {ensure, error};
