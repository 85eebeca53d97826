//! Completes the parameters that a user gives a filter with what it must know of the dataset.
//!
//! In libhdf5, each filter does this for itself when a dataset is created. Its decoder relies on the result.

use super::scaleoffset::{DECIMAL_SCALING, FLOAT, INTEGER, NO_SCALING};
use super::{
    BITSHUFFLE, BLOSC, BZIP2, DEFLATE, FLETCHER32, LZF, NBIT, SCALEOFFSET, SHUFFLE, SZIP, ZSTD, encoder,
    name, szip,
};
use crate::datatype::{ByteOrder, Class, Datatype};
use crate::error::{Result, ensure, error};
use crate::format::message::pipeline::FilterSpec;
use crate::format::volume;

/// Each of these filters starts its parameters with its own version and that of its codec.
const LZF_VERSIONS: [u32; 2] = [4, 0x0105];
const BLOSC_VERSIONS: [u32; 2] = [2, 2];
const BITSHUFFLE_VERSIONS: [u32; 2] = [0, 4];

/// The options of szip that libhdf5 always sets: it may split off 13 bits, and writes no header.
const SZIP_FIXED_OPTIONS: u32 = 1 | 128;
const SZIP_ENTROPY_CODING: u32 = 4;
const SZIP_LITTLE_ENDIAN: u32 = 8;
const SZIP_MAX_BLOCK: u32 = 32;
const SZIP_MAX_BLOCKS_PER_LINE: u32 = 128;

const SCALEOFFSET_PARAMETERS: usize = 20;

/// The chunks of a new dataset. They must be smaller than 4 GiB.
pub(crate) struct NewChunks<'a> {
    pub(crate) datatype: &'a Datatype,
    pub(crate) shape: &'a [u64],
    /// One element as it is stored. `None` means zero bytes.
    pub(crate) fill: Option<&'a [u8]>,
}

impl NewChunks<'_> {
    /// The filter as the file is to describe it. `given` is what `H5Pset_filter` would take.
    pub(crate) fn filter(&self, id: u16, given: &[u32]) -> Result<FilterSpec> {
        let element_size = self.datatype.size as u32;
        let chunk_size = self.len().saturating_mul(element_size);
        let parameters = match id {
            0 => return Err(error!(InvalidInput, "no filter has the number 0")),
            NBIT => return Err(error!(Unsupported, "a new dataset cannot have the n-bit filter")),
            SHUFFLE => vec![element_size],
            FLETCHER32 => Vec::new(),
            SZIP => self.szip(given)?,
            SCALEOFFSET => self.scale_offset(given)?,
            LZF => [&LZF_VERSIONS[..], &[chunk_size]].concat(),
            BLOSC => {
                // Blosc shuffles the items of an array, and has one byte for their size.
                let item_size = u8::try_from(self.item().size).unwrap_or(1).into();
                [&BLOSC_VERSIONS, &[item_size, chunk_size], given.get(4..).unwrap_or_default()].concat()
            }
            BITSHUFFLE => [&BITSHUFFLE_VERSIONS[..], &[element_size], given].concat(),
            _ => given.to_vec(),
        };
        check(id, &parameters)?;
        let stored_name = name(id).unwrap_or_default().to_owned();
        Ok(FilterSpec { id, parameters, stored_name, is_optional: id != FLETCHER32 })
    }

    fn len(&self) -> u32 {
        volume(self.shape).and_then(|count| count.try_into().ok()).unwrap_or(u32::MAX)
    }

    fn item(&self) -> &Datatype {
        if let Class::Array(item, _) = &self.datatype.class { item } else { self.datatype }
    }

    fn szip(&self, given: &[u32]) -> Result<Vec<u32>> {
        let &[options, block, ..] = given else {
            return Err(error!(InvalidInput, "szip needs its options and the pixels of a block"));
        };
        ensure!(
            (2..=SZIP_MAX_BLOCK).contains(&block) && block.is_multiple_of(2),
            InvalidInput,
            "a block of szip has an even number of pixels up to {SZIP_MAX_BLOCK}, not {block}"
        );
        ensure!(block <= self.len(), InvalidInput, "a chunk has fewer elements than a block of szip");
        let pixel = self.item();
        let order = match pixel.byte_order() {
            _ if pixel.has_pointers() || ![1, 2, 4, 8].contains(&pixel.size) => None,
            Some(ByteOrder::Little) => Some(SZIP_LITTLE_ENDIAN),
            Some(ByteOrder::Big) => Some(szip::BIG_ENDIAN),
            _ => None,
        };
        let order =
            order.ok_or_else(|| error!(InvalidInput, "szip is for numbers of up to 64 bits, not {pixel}"))?;
        let coding = options & (SZIP_ENTROPY_CODING | szip::NEAREST_NEIGHBOUR);
        let row = self.shape.last().map_or(0, |&length| length as u32);
        let line = if row < block { self.len() } else { row }.min(block * SZIP_MAX_BLOCKS_PER_LINE);
        Ok(vec![SZIP_FIXED_OPTIONS | coding | order, block, 8 * pixel.size as u32, line])
    }

    fn scale_offset(&self, given: &[u32]) -> Result<Vec<u32>> {
        let datatype = self.datatype;
        let &[scaling, factor, ..] = given else {
            return Err(error!(InvalidInput, "scale-offset needs the kind of scaling and its factor"));
        };
        let size = datatype.size as u32;
        let is_plain = datatype.is_plain_number() && size <= 8;
        let (class, is_signed) = match (&datatype.class, scaling) {
            (Class::Integer(layout), NO_SCALING) if is_plain && factor <= 8 * size => {
                (INTEGER, layout.signed)
            }
            (Class::Float(_), DECIMAL_SCALING) if is_plain && size >= 4 => (FLOAT, false),
            _ => {
                let factor = factor.cast_signed();
                return Err(error!(
                    InvalidInput,
                    "scale-offset with the factor {factor} does not suit {datatype}"
                ));
            }
        };
        let is_big_endian = datatype.byte_order() == Some(ByteOrder::Big);
        let mut fill = self.fill.unwrap_or_default().to_vec();
        if is_big_endian {
            fill.reverse();
        }
        fill.resize(size_of::<u64>(), 0);
        let has_fill = 1;
        let mut parameters =
            vec![scaling, factor, self.len(), class, size, is_signed.into(), is_big_endian.into(), has_fill];
        parameters.extend(fill.as_chunks().0.iter().copied().map(u32::from_le_bytes));
        parameters.resize(SCALEOFFSET_PARAMETERS, 0);
        Ok(parameters)
    }
}

/// What scale-offset takes for h5py's one number: the bits of an integer, or the decimals of a float.
pub(crate) fn of_scale_offset(datatype: &Datatype, factor: i32) -> Vec<u32> {
    let scaling = if let Class::Float(_) = datatype.class { DECIMAL_SCALING } else { NO_SCALING };
    vec![scaling, factor.cast_unsigned()]
}

/// What szip takes for blocks of so many pixels, each predicted from the one before.
pub(crate) fn of_szip(block: u8) -> Vec<u32> {
    vec![szip::NEAREST_NEIGHBOUR, block.into()]
}

/// Refuses now what an encoder, ours or libhdf5's, would refuse only when it gets a chunk.
fn check(id: u16, parameters: &[u32]) -> Result<()> {
    let is_valid = match (id, parameters) {
        (DEFLATE, _) => matches!(parameters, [0..=9]),
        (BZIP2, [level, ..]) => (1..=9).contains(level),
        (BLOSC, [_, _, _, _, rest @ ..]) => {
            let highest_level_shuffle_and_codec = [9, 2, 5];
            rest.iter().zip(highest_level_shuffle_and_codec).all(|(&value, highest)| value <= highest)
        }
        (BITSHUFFLE, [_, _, _, _, _, level @ ..]) => accepts(id, parameters) && accepts(ZSTD, level),
        (BITSHUFFLE | ZSTD, _) => accepts(id, parameters),
        _ => true,
    };
    let name = name(id).unwrap_or_default();
    ensure!(is_valid, InvalidInput, "{name} cannot work with the parameters {parameters:?}");
    Ok(())
}

fn accepts(id: u16, parameters: &[u32]) -> bool {
    encoder(id).is_none_or(|encode| encode(parameters, &[], &mut Vec::new()).is_ok())
}

/// Refuses a filter that works on elements after one that has turned them into something else.
pub(crate) fn check_order(filters: &[FilterSpec]) -> Result<()> {
    for (index, spec) in filters.iter().enumerate() {
        let obstacle = match spec.id {
            SCALEOFFSET => filters[..index].first(),
            SZIP | BITSHUFFLE => filters[..index].iter().find(|earlier| earlier.id != SHUFFLE),
            _ => None,
        };
        if let Some(earlier) = obstacle {
            return Err(error!(InvalidInput, "{} cannot come after {}", spec.name(), earlier.name()));
        }
    }
    Ok(())
}
