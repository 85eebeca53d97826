//! The codecs that chunks pass through, one file each, behind one pipeline.

mod bits;
#[cfg(feature = "bitshuffle")]
mod bitshuffle;
#[cfg(feature = "lz4")]
mod blocks;
#[cfg(feature = "blosc")]
mod blosc;
#[cfg(feature = "blosc2")]
mod blosc2;
#[cfg(feature = "blosc")]
mod blosclz;
mod buffer;
#[cfg(feature = "bzip2")]
mod bzip2;
mod deflate;
mod fletcher32;
#[cfg(feature = "lz4")]
mod lz4;
mod lzf;
#[cfg(feature = "lzo")]
mod lzo;
mod matcher;
mod nbit;
pub(crate) mod parameters;
pub(crate) mod pipeline;
mod scaleoffset;
mod scratch;
mod shuffle;
mod szip;
#[cfg(test)]
mod testing;
mod transpose;
#[cfg(feature = "vbz")]
mod vbz;
#[cfg(feature = "zfp")]
mod zfp;
#[cfg(feature = "zstd")]
mod zstd;

use crate::error::Result;
use crate::parallel::Pool;

/// A filter of your own, for [`OpenOptions::filter`](crate::OpenOptions::filter).
pub trait Filter: Send + Sync {
    /// Undoes the filter: decodes `input` into the start of `output`, and returns the decoded length.
    ///
    /// `parameters` are the "client data" stored with the dataset. `output` has room for any
    /// valid result, so a result that does not fit is an error.
    ///
    /// # Errors
    ///
    /// Return one of kind `Corrupt` for input that does not decode. The reader passes it on, with the name
    /// of the filter and, unless it has one, the reason `FilterFailed`.
    fn decode(&self, parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize>;
}

/// A built-in decoder, with the contract of [`Filter::decode`]. It may share its work among the pool.
type Decode = fn(&[u32], &[u8], &mut [u8], &Pool) -> Result<usize>;

/// A built-in encoder: replaces the contents of the vector with the encoded input.
type Encode = fn(&[u32], &[u8], &mut Vec<u8>) -> Result<()>;

pub(crate) const DEFLATE: u16 = 1;
pub(crate) const SHUFFLE: u16 = 2;
pub(crate) const FLETCHER32: u16 = 3;
pub(crate) const SZIP: u16 = 4;
pub(crate) const NBIT: u16 = 5;
pub(crate) const SCALEOFFSET: u16 = 6;
const LZO: u16 = 305;
pub(crate) const BZIP2: u16 = 307;
pub(crate) const LZF: u16 = 32000;
pub(crate) const BLOSC: u16 = 32001;
pub(crate) const LZ4: u16 = 32004;
pub(crate) const BITSHUFFLE: u16 = 32008;
const ZFP: u16 = 32013;
pub(crate) const ZSTD: u16 = 32015;
const VBZ: u16 = 32020;
const BLOSC2: u16 = 32026;

/// The decoder of a filter, if this build has one.
fn decoder(id: u16) -> Option<Decode> {
    /// Adapts a decoder that works on one thread.
    macro_rules! alone {
        ($decode:path) => {
            |parameters, input, output, _| $decode(parameters, input, output)
        };
    }
    Some(match id {
        DEFLATE => alone!(deflate::decode),
        SHUFFLE => alone!(shuffle::decode),
        FLETCHER32 => alone!(fletcher32::decode),
        SZIP => alone!(szip::decode),
        NBIT => alone!(nbit::decode),
        SCALEOFFSET => alone!(scaleoffset::decode),
        #[cfg(feature = "lzo")]
        LZO => alone!(lzo::decode),
        #[cfg(feature = "bzip2")]
        BZIP2 => alone!(bzip2::decode),
        LZF => alone!(lzf::decode),
        #[cfg(feature = "blosc")]
        BLOSC => blosc::decode,
        #[cfg(feature = "lz4")]
        LZ4 => lz4::decode,
        #[cfg(feature = "bitshuffle")]
        BITSHUFFLE => bitshuffle::decode,
        #[cfg(feature = "zfp")]
        ZFP => alone!(zfp::decode),
        #[cfg(feature = "zstd")]
        ZSTD => alone!(zstd::decode),
        #[cfg(feature = "vbz")]
        VBZ => alone!(vbz::decode),
        #[cfg(feature = "blosc2")]
        BLOSC2 => blosc2::decode,
        _ => return None,
    })
}

/// The encoder of a filter, if this build has one.
fn encoder(id: u16) -> Option<Encode> {
    Some(match id {
        DEFLATE => deflate::encode,
        SHUFFLE => shuffle::encode,
        FLETCHER32 => fletcher32::encode,
        SZIP => szip::encode,
        SCALEOFFSET => scaleoffset::encode,
        #[cfg(feature = "bzip2")]
        BZIP2 => bzip2::encode,
        LZF => lzf::encode,
        #[cfg(feature = "blosc")]
        BLOSC => blosc::encode,
        #[cfg(feature = "bitshuffle")]
        BITSHUFFLE => bitshuffle::encode,
        #[cfg(feature = "lz4")]
        LZ4 => lz4::encode,
        #[cfg(feature = "zstd")]
        ZSTD => zstd::encode,
        _ => return None,
    })
}

/// The name of a well-known filter, whether or not this build can decode it.
pub(crate) fn name(id: u16) -> Option<&'static str> {
    Some(match id {
        DEFLATE => "deflate",
        SHUFFLE => "shuffle",
        FLETCHER32 => "fletcher32",
        SZIP => "szip",
        NBIT => "nbit",
        SCALEOFFSET => "scaleoffset",
        LZO => "lzo",
        BZIP2 => "bzip2",
        LZF => "lzf",
        BLOSC => "blosc",
        32002 => "mafisc",
        32003 => "snappy",
        LZ4 => "lz4",
        32006 => "cbf",
        32007 => "jpeg-xr",
        BITSHUFFLE => "bitshuffle",
        32009 => "spdp",
        32012 => "jpeg-ls",
        ZFP => "zfp",
        32014 => "fpzip",
        ZSTD => "zstd",
        32017 => "sz",
        32018 => "fcidecomp",
        32019 => "jpeg",
        VBZ => "vbz",
        32022 => "bitgroom",
        32023 => "granular-bitround",
        32024 => "sz3",
        BLOSC2 => "blosc2",
        32028 => "sperr",
        _ => return None,
    })
}
