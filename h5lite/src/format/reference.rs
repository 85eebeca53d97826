//! References to objects, regions and attributes, in the old form and in that of HDF5 1.12.

use super::Cursor;
use super::global_heap::HeapId;
use super::region::Region;
use crate::datatype::ReferenceKind;
use crate::error::Result;

/// The types of a new reference.
const OBJECT: u8 = 2;
const REGION: u8 = 3;
const ATTRIBUTE: u8 = 4;
/// Its one flag.
const EXTERNAL: u8 = 1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Target {
    /// The object header, in `file` if there is one.
    pub(crate) address: u64,
    pub(crate) file: Option<Vec<u8>>,
    pub(crate) region: Option<Region>,
    pub(crate) attribute: Option<Vec<u8>>,
}

/// What an element of a reference type holds.
pub(crate) enum Stored {
    Null,
    Object(u64),
    /// The target is described in the global heap.
    InHeap(HeapId, HeapForm),
}

#[derive(Clone, Copy)]
pub(crate) enum HeapForm {
    OldRegion,
    New { kind: u8, flags: u8 },
}

impl Stored {
    pub(crate) fn decode(c: &mut Cursor, kind: ReferenceKind) -> Result<Self> {
        let form = match kind {
            ReferenceKind::Object => {
                return Ok(c.address()?.filter(|&a| a != 0).map_or(Self::Null, Self::Object));
            }
            ReferenceKind::Region => HeapForm::OldRegion,
            ReferenceKind::Any => match c.array()? {
                [0, _] => return Ok(Self::Null),
                [OBJECT, flags] if flags & EXTERNAL == 0 => return decode_token(c).map(Self::Object),
                [kind @ OBJECT..=ATTRIBUTE, flags] => c.skip(4).map(|()| HeapForm::New { kind, flags })?,
                [kind, _] => return Err(c.unsupported(format!("type {kind}"))),
            },
        };
        Ok(HeapId::decode(c)?.map_or(Self::Null, |id| Self::InHeap(id, form)))
    }
}

impl Target {
    pub(crate) fn object(address: u64) -> Self {
        Self { address, file: None, region: None, attribute: None }
    }

    /// Decodes the heap object that `Stored::InHeap` points at.
    pub(crate) fn decode(c: &mut Cursor, form: HeapForm) -> Result<Self> {
        let HeapForm::New { kind, flags } = form else {
            let object = Self::object(c.defined_address()?);
            return Ok(Self { region: Some(Region::decode(c)?), ..object });
        };
        Ok(Self {
            address: decode_token(c)?,
            file: (flags & EXTERNAL != 0).then(|| decode_name(c)).transpose()?,
            region: (kind == REGION).then(|| c.skip(8).and_then(|()| Region::decode(c))).transpose()?,
            attribute: (kind == ATTRIBUTE).then(|| decode_name(c)).transpose()?,
        })
    }
}

fn decode_token(c: &mut Cursor) -> Result<u64> {
    let width = c.u8()?;
    c.uint(width.into())
}

fn decode_name(c: &mut Cursor) -> Result<Vec<u8>> {
    let size = c.u16()?;
    Ok(c.take(size.into())?.to_vec())
}
