//! The bounds that keep a small file from costing a lot of time or memory.

use crate::error::{Reason, Result, error};

/// Bounds on what a file may ask for. Going past one is an error of kind
/// [`Limit`](crate::ErrorKind::Limit) that names it.
///
/// ```
/// let mut limits = h5lite::Limits::default();
/// limits.unwritten_bytes = 8 << 30;
/// let options = h5lite::OpenOptions::new().limits(limits);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// How deep datatypes may nest. Default: 32.
    pub type_nesting: u32,
    /// How many soft and external links one path may pass. Default: 32.
    pub link_hops: u32,
    /// How deep below its start a walk, a copy or an edit may go. Default: 1,024.
    pub tree_depth: u32,
    /// How deep virtual datasets may be built on virtual datasets. Default: 8.
    pub virtual_nesting: u32,
    /// The mappings of a virtual dataset, times those of each one that is built on it.
    /// Default: 1,000,000.
    pub virtual_mappings: u32,
    /// The size of one compressed chunk once decoded. Default: 1 GiB.
    pub chunk_bytes: u64,
    /// How many times the size of their file a dataset's chunks may decode to, where that is more
    /// than `chunk_bytes`. Default: 50,000, which is more than deflate or zstd can reach.
    pub expansion: u32,
    /// The size of one piece of metadata: an object header, an attribute, a heap. Default: 1 GiB.
    pub metadata_bytes: u64,
    /// How many bytes of never-written elements one read may make up from the fill value.
    /// Default: 1 GiB.
    pub unwritten_bytes: u64,
    /// How much more than twice its file one read, listing or walk may take in, which takes many
    /// pointers to the same bytes. Default: 4 MiB.
    pub repeated_bytes: u64,
    /// The size of a manifest, or of other text that a format built on this crate parses whole.
    /// Default: 16 MiB.
    pub manifest_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            type_nesting: 32,
            link_hops: 32,
            tree_depth: 1024,
            virtual_nesting: 8,
            virtual_mappings: 1_000_000,
            chunk_bytes: 1 << 30,
            expansion: 50_000,
            metadata_bytes: 1 << 30,
            unwritten_bytes: 1 << 30,
            repeated_bytes: 4 << 20,
            manifest_bytes: 16 << 20,
        }
    }
}

/// One of the [`Limits`], as [`Error::limit`](crate::Error::limit) names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// [`Limits::type_nesting`].
    TypeNesting,
    /// [`Limits::link_hops`].
    LinkHops,
    /// [`Limits::tree_depth`].
    TreeDepth,
    /// [`Limits::virtual_nesting`].
    VirtualNesting,
    /// [`Limits::virtual_mappings`].
    VirtualMappings,
    /// [`Limits::chunk_bytes`].
    ChunkBytes,
    /// [`Limits::expansion`].
    Expansion,
    /// [`Limits::metadata_bytes`].
    MetadataBytes,
    /// [`Limits::unwritten_bytes`].
    UnwrittenBytes,
    /// [`Limits::repeated_bytes`].
    RepeatedBytes,
    /// [`Limits::manifest_bytes`].
    ManifestBytes,
}

impl Limit {
    /// The name of its field in [`Limits`], such as `chunk_bytes`.
    pub fn name(self) -> &'static str {
        match self {
            Self::TypeNesting => "type_nesting",
            Self::LinkHops => "link_hops",
            Self::TreeDepth => "tree_depth",
            Self::VirtualNesting => "virtual_nesting",
            Self::VirtualMappings => "virtual_mappings",
            Self::ChunkBytes => "chunk_bytes",
            Self::Expansion => "expansion",
            Self::MetadataBytes => "metadata_bytes",
            Self::UnwrittenBytes => "unwritten_bytes",
            Self::RepeatedBytes => "repeated_bytes",
            Self::ManifestBytes => "manifest_bytes",
        }
    }
}

/// Refuses `what` if it would take more than `most` bytes, which is the value of `limit`.
#[inline]
pub(crate) fn check_size(what: &str, bytes: u64, limit: Limit, most: u64) -> Result<()> {
    if bytes <= most {
        return Ok(());
    }
    let error = error!(Limit, "{what} would take {bytes} bytes, over the limit {} = {most}", limit.name());
    Err(error.with_reason(Reason::OverLimit(limit)))
}
