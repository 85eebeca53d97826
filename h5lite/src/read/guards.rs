//! Bounds the work that a damaged or hostile file can cause.
//!
//! Each length in a file is checked against the file's size before it is used. But a small file can
//! still stand for endless work, in three ways, and each has its guard:
//!
//! | Guard | Against | It counts | Up to |
//! |---|---|---|---|
//! | [`CycleGuard`] | A structure that leads back to itself | Its blocks | The file's size |
//! | [`RepeatGuard`] | Many pointers to the same bytes | The bytes read | Twice that, plus `repeated_bytes` |
//! | [`ExpansionGuard`] | Chunks that decode to vastly more | The bytes decoded | `expansion` times that |
//!
//! The blocks of a sound structure do not overlap, so together they cannot be larger than the file.
//! That makes a cycle certain damage. A sound file may well share bytes or compress very well, so the
//! other two guards enforce limits that the user can raise.
//!
//! All three count bytes instead of remembering addresses, so they take no memory. Make one for each
//! traversal or operation: one that lived longer would in the end refuse a sound file.

use std::sync::atomic::Ordering;

use super::chunk_index::Chunks;
use super::source::Source;
use crate::error::{Error, Result, ensure, error};
use crate::format::Block;
use crate::format::chunk_entry::ChunkEntry;
use crate::format::message::link::{LinkMessage, Target};
use crate::limits::Limits;

/// Stops a traversal that has read more than the file holds, since its blocks must then form a cycle.
pub(crate) struct CycleGuard {
    bytes_left: u64,
}

impl CycleGuard {
    pub(crate) fn new(source: &Source) -> Self {
        Self { bytes_left: source.size() }
    }

    pub(crate) fn count_block(&mut self, block: &Block) -> Result<()> {
        let size = block.bytes.len() as u64;
        if size > self.bytes_left {
            self.bytes_left = 0;
            return Err(block.cursor("structure").corrupt("it leads back to itself"));
        }
        self.bytes_left -= size;
        Ok(())
    }
}

/// Stops a read, listing or walk that takes far more bytes from its file than the file has.
pub(crate) struct RepeatGuard<'a> {
    source: &'a Source,
    counted: u64,
    /// Up to this count, all is well. Beyond it, `check` works out the full allowance.
    known_total: u64,
}

impl<'a> RepeatGuard<'a> {
    pub(crate) fn new(source: &'a Source) -> Self {
        Self::resume(source, 0)
    }

    /// Goes on from what an earlier guard of the same operation has `counted`.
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

/// Stops work on chunks that decode to far more bytes than the file has. As much as the limit
/// `chunk_bytes` is always allowed, so that a small file can have a chunk of any permitted size.
///
/// Many entries of an index may also point at one chunk, so their stored sizes go to a [`RepeatGuard`].
pub(super) struct ExpansionGuard<'a> {
    source: &'a Source,
    stored: RepeatGuard<'a>,
    decoded: u64,
}

impl<'a> ExpansionGuard<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        Self { source, stored: RepeatGuard::new(source), decoded: 0 }
    }

    /// The entry must have passed `Chunks::check`, so that a damaged size is reported as damage.
    #[inline]
    pub(super) fn count_chunk(&mut self, chunks: &Chunks, entry: &ChunkEntry) -> Result<()> {
        if !chunks.is_filtered(entry) {
            return self.stored.count_bytes(chunks.stored_size(entry));
        }
        self.decoded = self.decoded.saturating_add(chunks.size);
        let Limits { chunk_bytes, expansion, .. } = *self.source.limits();
        ensure!(
            self.decoded <= chunk_bytes.max(self.source.size().saturating_mul(expansion.into())),
            Limit(Expansion),
            "its chunks would decode to more times the size of the file than the limit expansion = {expansion}"
        );
        self.stored.count_bytes(entry.size)
    }
}

/// Refuses groups that nest too deep. A walk builds the path of each object, so a chain of groups costs
/// the square of its length, which no guard would notice.
pub(crate) fn check_depth(source: &Source, depth: usize) -> Result<()> {
    let limit = source.limits().tree_depth;
    ensure!(
        depth <= limit as usize,
        Limit(TreeDepth),
        "groups nest deeper than the limit tree_depth = {limit}"
    );
    Ok(())
}
