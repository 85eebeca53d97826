//! Chooses how a new dataset is stored: its chunk shape and its filters.

use crate::error::{Result, ensure};
use crate::filter::{self, pipeline};
use crate::format::message::dataspace::Dataspace;
use crate::format::message::pipeline::FilterSpec;

/// One chunk fits the chunk cache that libhdf5 has by default.
const MAX_CHUNK_SIZE: u64 = 1 << 20;
/// A commit writes an unfinished chunk whole, so those of a growing dataset are smaller.
const GROWING_CHUNK_SIZE: u64 = 256 << 10;
/// What a further unlimited axis is expected to grow to, if it starts empty.
const GUESSED_LENGTH: u64 = 64;

/// How chunks are compressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Not at all.
    #[default]
    None,
    /// Deflate, also called gzip, at a level from 0 to 9. Every HDF5 reader has it.
    Deflate(u8),
    /// LZF, which comes with h5py.
    Lzf,
    /// LZ4, for which libhdf5 needs a plugin.
    Lz4,
    /// Zstandard at a level from 1 to 22, for which libhdf5 needs a plugin.
    Zstd(u8),
}

/// When the bytes of a chunk are grouped by their place in the element.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Shuffle {
    #[default]
    IfCompressed,
    /// If it is compressed, and the first chunks do not get larger by it.
    IfSmaller,
    Always,
    Never,
}

impl From<bool> for Shuffle {
    fn from(shuffles: bool) -> Self {
        if shuffles { Self::Always } else { Self::Never }
    }
}

/// What a chunk passes through.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Filters {
    pub(crate) compression: Compression,
    pub(crate) shuffle: Shuffle,
    pub(crate) fletcher32: bool,
}

impl Filters {
    pub(crate) fn is_empty(self) -> bool {
        self.compression == Compression::None && self.shuffle != Shuffle::Always && !self.fletcher32
    }

    pub(crate) fn specs(self, element_size: usize, chunk_size: u64) -> Result<Vec<FilterSpec>> {
        let spec = |id, parameters: &[u32]| FilterSpec {
            id,
            parameters: parameters.to_vec(),
            stored_name: filter::name(id).unwrap_or_default().to_owned(),
            is_optional: id != filter::FLETCHER32,
        };
        let compressor = match self.compression {
            Compression::None => None,
            Compression::Deflate(level) => {
                ensure!(level <= 9, InvalidInput, "the level of deflate goes from 0 to 9, not {level}");
                Some(spec(filter::DEFLATE, &[level.into()]))
            }
            // The versions of h5py's filter and of LZF, and how much room to decode into.
            Compression::Lzf => Some(spec(filter::LZF, &[4, 0x0105, chunk_size as u32])),
            Compression::Lz4 => Some(spec(filter::LZ4, &[0])),
            Compression::Zstd(level) => {
                ensure!(
                    (1..=22).contains(&level),
                    InvalidInput,
                    "the level of zstd goes from 1 to 22, not {level}"
                );
                Some(spec(filter::ZSTD, &[level.into()]))
            }
        };
        if let Some(spec) = &compressor {
            ensure!(
                pipeline::can_encode(spec.id),
                Unsupported,
                "this build lacks the feature {:?}",
                spec.name()
            );
        }
        let shuffles = match self.shuffle {
            Shuffle::IfCompressed | Shuffle::IfSmaller => compressor.is_some() && element_size > 1,
            Shuffle::Always => true,
            Shuffle::Never => false,
        };
        let shuffle = shuffles.then(|| spec(filter::SHUFFLE, &[element_size as u32]));
        Ok(shuffle
            .into_iter()
            .chain(compressor)
            .chain(self.fletcher32.then(|| spec(filter::FLETCHER32, &[])))
            .collect())
    }
}

/// A chunk shape that is about even along the bounded axes and, as data mostly arrives along an
/// unlimited axis, no longer there than it takes to fill the chunk.
pub(crate) fn automatic_chunk_shape(dataspace: &Dataspace, element_size: usize) -> Vec<u64> {
    let growing = dataspace.max_shape.iter().position(Option::is_none);
    let expected = |(axis, (&length, max)): (usize, (&u64, &Option<u64>))| match max {
        _ if Some(axis) == growing => 1,
        Some(max) => (*max).max(1),
        None if length == 0 => GUESSED_LENGTH,
        None => length,
    };
    let mut shape: Vec<u64> =
        dataspace.shape.iter().zip(&dataspace.max_shape).enumerate().map(expected).collect();
    let size =
        |shape: &[u64]| shape.iter().fold(element_size as u64, |size, &length| size.saturating_mul(length));
    while size(&shape) > MAX_CHUNK_SIZE
        && let Some(longest) = shape.iter_mut().rev().max().filter(|length| **length > 1)
    {
        *longest = longest.div_ceil(2);
    }
    if let Some(axis) = growing {
        shape[axis] = (GROWING_CHUNK_SIZE / size(&shape)).max(1);
    }
    shape
}
