//! The heap object that says where the elements of a virtual dataset come from (III.F).

use super::region::Region;
use super::{Builder, Cursor, Sizes};
use crate::error::Result;

/// The flags of a version-1 entry.
const REPEATS_FILE: u8 = 1;
const REPEATS_DATASET: u8 = 2;
const SAME_FILE: u8 = 4;

pub(crate) struct Mapping<'a> {
    /// `.` for the file of the virtual dataset itself.
    pub(crate) file: &'a [u8],
    pub(crate) dataset: &'a [u8],
    pub(crate) source: Region,
    pub(crate) target: Region,
}

pub(crate) fn decode(mut c: Cursor<'_>) -> Result<Vec<Mapping<'_>>> {
    let version = c.version(0..=1)?;
    let count = c.length()?;
    let mut mappings: Vec<Mapping> = Vec::new();
    for _ in 0..count {
        let flags = if version == 0 { 0 } else { c.u8()? };
        let file = match flags & (SAME_FILE | REPEATS_FILE) {
            0 => c.c_string()?,
            REPEATS_FILE => earlier(&mut c, &mappings)?.file,
            _ => b".",
        };
        let dataset =
            if flags & REPEATS_DATASET == 0 { c.c_string()? } else { earlier(&mut c, &mappings)?.dataset };
        mappings.push(Mapping {
            file,
            dataset,
            source: Region::decode(&mut c)?,
            target: Region::decode(&mut c)?,
        });
    }
    c.checksum()?;
    Ok(mappings)
}

/// Writes version 0, which every libhdf5 with virtual datasets reads.
pub(crate) fn encode(mappings: &[Mapping], sizes: Sizes) -> Result<Vec<u8>> {
    let version = 0;
    let mut b = Builder::new(sizes);
    b.bytes(&[version]).length(mappings.len());
    for mapping in mappings {
        b.c_string(mapping.file).c_string(mapping.dataset);
        mapping.source.encode(&mut b);
        mapping.target.encode(&mut b);
    }
    b.checksum().finish()
}

fn earlier<'m, 'a>(c: &mut Cursor, mappings: &'m [Mapping<'a>]) -> Result<&'m Mapping<'a>> {
    let index = usize::try_from(c.length()?).ok();
    index.and_then(|index| mappings.get(index)).ok_or_else(|| c.corrupt("a mapping repeats a later one"))
}
