//! The Filter Pipeline message (IV.A.2.l): the filters that each chunk passed through, in order.

use crate::error::Result;
use crate::format::Builder;
use crate::format::{Cursor, Sizes, until_nul};

/// Filters below this number are libhdf5's own, and version 2 stores no name for them.
const FIRST_THIRD_PARTY: u16 = 256;
/// A chunk's filter mask has a bit for each.
pub(crate) const MAX_FILTERS: u8 = 32;
const OPTIONAL: u16 = 1;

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
    let version = c.version(1..=2)?;
    let count = c.u8()?;
    c.require(count <= MAX_FILTERS, "it has too many filters")?;
    if version == 1 {
        c.reserved(6)?;
    }
    c.repeat(count, |c| {
        let id = c.u16()?;
        let name_size = if version == 1 || id >= FIRST_THIRD_PARTY { c.u16()? } else { 0 };
        let flags = c.u16()?;
        let parameter_count = c.u16()?;
        let stored_name = String::from_utf8_lossy(until_nul(c.take(name_size.into())?)).into_owned();
        let parameters = c.repeat(parameter_count, Cursor::u32)?;
        if version == 1 {
            c.skip_padding(4 * parameters.len())?;
        }
        Ok(FilterSpec { id, parameters, stored_name, is_optional: flags & OPTIONAL != 0 })
    })
}

pub(crate) fn encode(filters: &[FilterSpec]) -> Result<Vec<u8>> {
    let mut b = Builder::new(Sizes::USUAL);
    let version = 2;
    b.bytes(&[version]).uint(filters.len(), 1);
    for filter in filters {
        let has_name = filter.id >= FIRST_THIRD_PARTY && !filter.stored_name.is_empty();
        let name = if has_name { [filter.stored_name.as_bytes(), &[0]].concat() } else { Vec::new() };
        b.uint(filter.id, 2);
        if filter.id >= FIRST_THIRD_PARTY {
            b.uint(name.len(), 2);
        }
        b.uint(filter.is_optional, 2).uint(filter.parameters.len(), 2).bytes(&name);
        for &parameter in &filter.parameters {
            b.uint(parameter, 4);
        }
    }
    b.finish()
}
