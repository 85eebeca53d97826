//! The bounds that keep a small file from costing a lot of time or memory.

use crate::error::{Result, ensure};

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
    /// How deep virtual datasets may be built on virtual datasets. Default: 8.
    pub virtual_nesting: u32,
    /// The size of one compressed chunk once decoded. Default: 1 GiB.
    pub chunk_bytes: u64,
    /// The size of one piece of metadata: an object header, an attribute, a heap. Default: 1 GiB.
    pub metadata_bytes: u64,
    /// How many bytes of never-written elements one read may make up from the fill value.
    /// Default: 1 GiB.
    pub unwritten_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            type_nesting: 32,
            link_hops: 32,
            virtual_nesting: 8,
            chunk_bytes: 1 << 30,
            metadata_bytes: 1 << 30,
            unwritten_bytes: 1 << 30,
        }
    }
}

/// Refuses `what` if its size is over the limit called `name`.
pub(crate) fn check_size(what: &str, bytes: u64, name: &str, limit: u64) -> Result<()> {
    ensure!(bytes <= limit, Limit, "{what} would take {bytes} bytes, over the limit {name} = {limit}");
    Ok(())
}
