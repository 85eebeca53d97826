//! The filter pipeline message: the filters that each chunk passed through, in order.

use crate::error::Result;
use crate::format::Builder;
use crate::format::{Cursor, Sizes, until_nul};

/// Filters below this number are libhdf5's own, and version 2 stores no name for them.
const FIRST_THIRD_PARTY: u16 = 256;

/// One filter of a dataset, as the file describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FilterSpec {
    /// The registered number, such as 1 for deflate.
    pub id: u16,
    /// The filter's settings, which HDF5 calls client data.
    pub parameters: Vec<u32>,
    pub(crate) stored_name: String,
    /// Whether a writer may skip the filter for a chunk.
    pub(crate) is_optional: bool,
}

pub(crate) fn decode(c: &mut Cursor) -> Result<Vec<FilterSpec>> {
    let (version, count) = (c.version(1..=2)?, c.u8()?);
    c.require(count <= 32, "it has too many filters")?;
    c.skip(if version == 1 { 6 } else { 0 })?;
    c.repeat(count, |c| {
        let id = c.u16()?;
        let name_size = if version == 1 || id >= FIRST_THIRD_PARTY { c.u16()? } else { 0 };
        let (flags, parameter_count) = (c.u16()?, c.u16()?);
        let stored_name = String::from_utf8_lossy(until_nul(c.take(name_size.into())?)).into_owned();
        let parameters = c.repeat(parameter_count, Cursor::u32)?;
        if version == 1 {
            c.skip_padding(4 * parameters.len())?;
        }
        Ok(FilterSpec { id, parameters, stored_name, is_optional: flags & 1 != 0 })
    })
}

pub(crate) fn encode(filters: &[FilterSpec]) -> Result<Vec<u8>> {
    let mut b = Builder::new(Sizes::USUAL);
    b.bytes(&[2]).uint(filters.len(), 1);
    for filter in filters {
        let has_name = filter.id >= FIRST_THIRD_PARTY && !filter.stored_name.is_empty();
        let name = if has_name { [filter.stored_name.as_bytes(), &[0]].concat() } else { Vec::new() };
        b.uint(filter.id, 2);
        if filter.id >= FIRST_THIRD_PARTY {
            b.uint(name.len(), 2);
        }
        b.uint(filter.is_optional, 2).uint(filter.parameters.len(), 2).bytes(&name);
        filter.parameters.iter().fold(&mut b, |b, &parameter| b.uint(parameter, 4));
    }
    b.finish()
}
