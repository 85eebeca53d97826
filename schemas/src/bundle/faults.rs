//! Says which file of a bundle an error is about.

use crate::{Error, Result};

/// An error that says which file of the bundle it is about.
pub(super) trait InFile<T> {
    fn in_file(self, path: &str) -> Result<T>;
}

impl<T, E: Into<Error>> InFile<T> for Result<T, E> {
    fn in_file(self, path: &str) -> Result<T> {
        self.map_err(|error| error.into().in_object(path))
    }
}
