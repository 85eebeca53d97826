//! A writer that only the process which opened it may use.

use h5lite::{Error, ErrorKind, Result};

pub struct Owned<W> {
    /// `None` once it is closed.
    writer: Option<W>,
    process: u32,
}

fn refusal(is_inherited: bool) -> Error {
    let inherited = "the writer belongs to the process that this one was forked from";
    Error::new(ErrorKind::InvalidInput, if is_inherited { inherited } else { "the writer is closed" })
}

impl<W> Owned<W> {
    pub fn new(writer: W) -> Self {
        Self { writer: Some(writer), process: std::process::id() }
    }

    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    pub fn get(&self) -> Result<&W> {
        self.writer.as_ref().filter(|_| !self.is_inherited()).ok_or_else(|| refusal(self.is_inherited()))
    }

    pub fn get_mut(&mut self) -> Result<&mut W> {
        let is_inherited = self.is_inherited();
        self.writer.as_mut().filter(|_| !is_inherited).ok_or_else(|| refusal(is_inherited))
    }

    /// `None` if it is closed or inherited.
    pub fn take(&mut self) -> Option<W> {
        if self.is_inherited() { None } else { self.writer.take() }
    }
}

impl<W> Drop for Owned<W> {
    /// Dropping an inherited writer would cut off what its owner has not committed yet.
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.writer.take());
        }
    }
}
