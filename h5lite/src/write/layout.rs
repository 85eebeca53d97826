//! Chooses how a new dataset is stored: its chunk shape and its filters.

use crate::error::{Result, ensure};
use crate::filter::parameters::{self, NewChunks};
use crate::filter::{self, pipeline};
use crate::format::message::dataspace::Dataspace;
use crate::format::message::pipeline::{FilterSpec, MAX_FILTERS};
use crate::format::object_header::NewMessage;

/// One chunk fits the chunk cache that libhdf5 has by default.
const MAX_CHUNK_SIZE: u64 = 1 << 20;
/// A commit writes an unfinished chunk whole, so those of a growing dataset are smaller.
const GROWING_CHUNK_SIZE: u64 = 256 << 10;
/// What a further unlimited axis is expected to grow to, if it starts empty.
const GUESSED_LENGTH: u64 = 64;

/// Blocks of the usual size, and the number of LZ4.
const BITSHUFFLE_WITH_LZ4: [u32; 2] = [0, 2];
/// Four places that depend on the dataset, and then the level, the byte shuffle and the number of LZ4.
const BLOSC_WITH_LZ4: [u32; 7] = [0, 0, 0, 0, 5, 1, 1];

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
    /// Bzip2 at a level from 1 to 9, for which libhdf5 needs a plugin.
    Bzip2(u8),
    /// Szip, for numbers, in blocks of an even number of elements from 2 to 32. h5py's default is 8.
    Szip(u8),
    /// Bitshuffle with LZ4, as many detectors write. libhdf5 needs a plugin.
    Bitshuffle,
    /// Blosc with its own shuffle and LZ4. libhdf5 needs a plugin.
    Blosc,
}

impl Compression {
    /// The filter's number, and the parameters that libhdf5 would be given.
    fn filter(self) -> Result<Option<(u16, Vec<u32>)>> {
        let with_level = |id, level: u8, levels: std::ops::RangeInclusive<u8>| {
            let name = filter::name(id).unwrap_or_default();
            let lowest = levels.start();
            let highest = levels.end();
            ensure!(
                levels.contains(&level),
                InvalidInput,
                "the level of {name} goes from {lowest} to {highest}, not {level}"
            );
            Ok((id, vec![level.into()]))
        };
        Ok(Some(match self {
            Self::None => return Ok(None),
            Self::Deflate(level) => with_level(filter::DEFLATE, level, 0..=9)?,
            Self::Lzf => (filter::LZF, Vec::new()),
            Self::Lz4 => (filter::LZ4, vec![0]),
            Self::Zstd(level) => with_level(filter::ZSTD, level, 1..=22)?,
            Self::Bzip2(level) => with_level(filter::BZIP2, level, 1..=9)?,
            Self::Szip(block) => (filter::SZIP, parameters::of_szip(block)),
            Self::Bitshuffle => (filter::BITSHUFFLE, BITSHUFFLE_WITH_LZ4.to_vec()),
            Self::Blosc => (filter::BLOSC, BLOSC_WITH_LZ4.to_vec()),
        }))
    }

    /// The others take elements apart themselves.
    fn gains_from_shuffle(self) -> bool {
        !matches!(self, Self::None | Self::Szip(_) | Self::Bitshuffle | Self::Blosc)
    }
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

/// What a chunk passes through, in the order of the fields.
#[derive(Clone, Debug, Default)]
pub(crate) struct Filters {
    pub(crate) scale_offset: Option<i32>,
    pub(crate) shuffle: Shuffle,
    pub(crate) compression: Compression,
    /// Filters by their number, with the parameters that the user gave.
    pub(crate) others: Vec<(u16, Vec<u32>)>,
    pub(crate) fletcher32: bool,
}

impl Filters {
    pub(crate) fn is_empty(&self) -> bool {
        self.scale_offset.is_none()
            && self.shuffle != Shuffle::Always
            && self.compression == Compression::None
            && self.others.is_empty()
            && !self.fletcher32
    }

    pub(crate) fn specs(&self, chunks: &NewChunks) -> Result<Vec<FilterSpec>> {
        let mut specs = Vec::new();
        if let Some(factor) = self.scale_offset {
            specs.push(
                chunks.filter(filter::SCALEOFFSET, &parameters::of_scale_offset(chunks.datatype, factor))?,
            );
        }
        let shuffles = match self.shuffle {
            // What scale-offset gives has no elements any more.
            Shuffle::IfCompressed | Shuffle::IfSmaller => {
                self.compression.gains_from_shuffle() && chunks.datatype.size > 1 && specs.is_empty()
            }
            Shuffle::Always => true,
            Shuffle::Never => false,
        };
        if shuffles {
            specs.push(chunks.filter(filter::SHUFFLE, &[])?);
        }
        if let Some((id, given)) = self.compression.filter()? {
            let spec = chunks.filter(id, &given)?;
            ensure!(pipeline::can_encode(id), Unsupported, "this build lacks the feature {:?}", spec.name());
            specs.push(spec);
        }
        for (id, given) in &self.others {
            specs.push(chunks.filter(*id, given)?);
        }
        if self.fletcher32 {
            specs.push(chunks.filter(filter::FLETCHER32, &[])?);
        }
        parameters::check_order(&specs)?;
        let fits = specs.len() <= MAX_FILTERS.into()
            && crate::format::message::pipeline::encode(&specs)?.len() <= NewMessage::MAX_SIZE;
        ensure!(fits, InvalidInput, "there are too many filters or parameters");
        Ok(specs)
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
