//! Bounds the work on a file in which many pointers lead to the same bytes.
//!
//! Reading one thing touches each byte of a sound file about once. A few kilobytes of pointers to
//! one large name, heap object or chunk could stand for terabytes.

use std::sync::atomic::Ordering;

use super::source::Source;
use crate::error::{Error, Result, ensure, error};
use crate::format::message::link::{LinkMessage, Target};

/// How many more bytes one read, listing or walk may take from its file.
pub(crate) struct RepeatGuard<'a> {
    source: &'a Source,
    counted: u64,
    known_total: u64,
}

impl<'a> RepeatGuard<'a> {
    pub(crate) fn new(source: &'a Source) -> Self {
        Self::resume(source, 0)
    }

    pub(crate) fn resume(source: &'a Source, counted: u64) -> Self {
        Self { source, counted, known_total: source.size() }
    }

    pub(crate) fn counted(&self) -> u64 {
        self.counted
    }

    #[inline]
    pub(crate) fn count_bytes(&mut self, bytes: impl TryInto<u64>) -> Result<()> {
        self.counted = self.counted.saturating_add(bytes.try_into().unwrap_or(u64::MAX));
        if self.counted <= self.known_total { Ok(()) } else { self.check() }
    }

    /// A virtual dataset opens more files as it is read, and their bytes count too.
    #[cold]
    fn check(&mut self) -> Result<()> {
        let files = self.source.size().max(self.source.shared.bytes_opened.load(Ordering::Relaxed));
        self.known_total = files.saturating_mul(2).saturating_add(self.source.limits().repeated_bytes);
        if self.counted <= self.known_total { Ok(()) } else { Err(self.refusal()) }
    }

    fn refusal(&self) -> Error {
        let limit = self.source.limits().repeated_bytes;
        error!(
            Limit(RepeatedBytes),
            "it points at the same bytes again and again, past the limit repeated_bytes = {limit}"
        )
    }

    pub(crate) fn count_link(&mut self, link: &LinkMessage) -> Result<()> {
        let target = match &link.target {
            Target::Hard(_) => self.source.sizes().offset,
            Target::Soft(path) => path.len(),
            Target::External { file, path } => file.len() + path.len(),
            Target::UserDefined { data, .. } => data.len(),
        };
        self.count_bytes(link.name.len() + target)
    }
}

/// Each object has a path, so a chain of groups costs the square of its length.
pub(crate) fn check_depth(source: &Source, depth: usize) -> Result<()> {
    let limit = source.limits().tree_depth;
    ensure!(
        depth <= limit as usize,
        Limit(TreeDepth),
        "groups nest deeper than the limit tree_depth = {limit}"
    );
    Ok(())
}
