//! A part of some bytes that keeps them alive, so that an attribute needs no copy of its header's bytes.

use std::ops::{Deref, Range};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct SharedBytes {
    owner: Arc<dyn AsRef<[u8]> + Send + Sync>,
    range: Range<usize>,
}

impl SharedBytes {
    pub(super) fn new(owner: Arc<impl AsRef<[u8]> + Send + Sync + 'static>, range: Range<usize>) -> Self {
        Self { owner, range }
    }

    /// Narrows it to `range`, which must lie within it.
    pub(super) fn part(self, range: Range<usize>) -> Self {
        debug_assert!(range.end <= self.range.len());
        Self { owner: self.owner, range: self.range.start + range.start..self.range.start + range.end }
    }
}

impl From<Vec<u8>> for SharedBytes {
    fn from(bytes: Vec<u8>) -> Self {
        let range = 0..bytes.len();
        Self::new(Arc::new(bytes), range)
    }
}

impl Deref for SharedBytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &(*self.owner).as_ref()[self.range.clone()]
    }
}
