//! The codecs that chunks pass through, one file each, behind one pipeline.

use crate::error::Result;

/// A filter of your own, for [`OpenOptions::filter`](crate::OpenOptions::filter).
pub trait Filter: Send + Sync {
    /// Undoes the filter: decodes `input` into the start of `output`, and returns the decoded length.
    ///
    /// `parameters` are the "client data" stored with the dataset. `output` has room for any
    /// valid result, so a result that does not fit is an error.
    fn decode(&self, parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize>;
}

/// A built-in decoder, with the contract of [`Filter::decode`].
type Decode = fn(&[u32], &[u8], &mut [u8]) -> Result<usize>;

/// A built-in encoder: replaces the contents of the vector with the encoded input.
type Encode = fn(&[u32], &[u8], &mut Vec<u8>) -> Result<()>;
