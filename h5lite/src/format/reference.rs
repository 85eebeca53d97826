//! References to objects, regions and attributes, in the old form (VIII.C) and in that of HDF5 1.12 (VIII.B).

use super::Builder;
use super::global_heap::HeapId;
use super::region::Region;
use super::{Cursor, Sizes, flag_if};
use crate::datatype::ReferenceKind;
use crate::error::{Result, ensure};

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
    /// The number of axes of the dataset that has the region. Only the new form stores it.
    pub(crate) rank: usize,
    pub(crate) attribute: Option<Vec<u8>>,
}

/// What an element of a reference type holds.
pub(crate) enum EncodedReference {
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

impl EncodedReference {
    pub(crate) fn decode(c: &mut Cursor, kind: ReferenceKind) -> Result<Self> {
        let form = match kind {
            ReferenceKind::Object => {
                return Ok(c.address()?.filter(|&a| a != 0).map_or(Self::Null, Self::Object));
            }
            ReferenceKind::Region => HeapForm::OldRegion,
            ReferenceKind::Any => match c.array()? {
                [0, _] => return Ok(Self::Null),
                [OBJECT, flags] if flags & EXTERNAL == 0 => return decode_token(c).map(Self::Object),
                [kind @ OBJECT..=ATTRIBUTE, flags] => {
                    let _size_in_heap = c.u32()?;
                    HeapForm::New { kind, flags }
                }
                [kind, _] => return Err(c.corrupt(format!("there is no reference of type {kind}"))),
            },
        };
        Ok(HeapId::decode(c)?.map_or(Self::Null, |id| Self::InHeap(id, form)))
    }
}

impl Target {
    pub(crate) fn object(address: u64) -> Self {
        Self { address, file: None, region: None, rank: 0, attribute: None }
    }

    /// Decodes the heap object that `EncodedReference::InHeap` points at.
    pub(crate) fn decode(c: &mut Cursor, form: HeapForm) -> Result<Self> {
        let HeapForm::New { kind, flags } = form else {
            let object = Self::object(c.defined_address()?);
            return Ok(Self { region: Some(Region::decode(c)?), ..object });
        };
        let mut target = Self::object(decode_token(c)?);
        if flags & EXTERNAL != 0 {
            target.file = Some(decode_name(c)?);
        }
        if kind == REGION {
            let _selection_size = c.u32()?;
            target.rank = c.u32()? as usize;
            target.region = Some(Region::decode(c)?);
        }
        if kind == ATTRIBUTE {
            target.attribute = Some(decode_name(c)?);
        }
        Ok(target)
    }

    /// Whether a reference of this kind can hold all of it.
    pub(crate) fn fits(&self, kind: ReferenceKind) -> bool {
        let is_old = self.file.is_none() && self.attribute.is_none();
        match kind {
            ReferenceKind::Object => is_old && self.region.is_none(),
            ReferenceKind::Region => is_old && self.region.is_some(),
            ReferenceKind::Any => true,
        }
    }

    /// How a reference of this kind describes it in the global heap. `None` if the element is enough.
    pub(crate) fn heap_form(&self, kind: ReferenceKind) -> Option<HeapForm> {
        let flags = flag_if(self.file.is_some(), EXTERNAL);
        match kind {
            ReferenceKind::Object => None,
            ReferenceKind::Region => Some(HeapForm::OldRegion),
            ReferenceKind::Any if self.region.is_some() => Some(HeapForm::New { kind: REGION, flags }),
            ReferenceKind::Any if self.attribute.is_some() => Some(HeapForm::New { kind: ATTRIBUTE, flags }),
            ReferenceKind::Any => self.file.is_some().then_some(HeapForm::New { kind: OBJECT, flags }),
        }
    }

    /// Encodes the heap object.
    pub(crate) fn encode(&self, form: HeapForm, sizes: Sizes) -> Result<Vec<u8>> {
        let mut b = Builder::new(sizes);
        if let Some(name) = &self.file {
            b.uint(name.len(), 2).bytes(name);
        }
        if let Some(region) = &self.region {
            let mut selection = Builder::new(sizes);
            region.encode(&mut selection);
            if let HeapForm::New { .. } = form {
                b.uint(selection.len(), 4).uint(self.rank, 4);
            }
            b.bytes(&selection.finish()?);
        }
        if let Some(name) = &self.attribute {
            b.uint(name.len(), 2).bytes(name);
        }
        form.encode(self.address, &b.finish()?, sizes)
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

impl ReferenceKind {
    /// The size of an element in a file with these sizes.
    pub(crate) fn size(self, sizes: Sizes) -> usize {
        match self {
            Self::Object => sizes.offset,
            Self::Region => sizes.offset + 4,
            Self::Any => sizes.offset + 10,
        }
    }
}

impl EncodedReference {
    /// Fills `element`, which must have the size of its kind. `heap_size` is that of the heap object.
    pub(crate) fn encode(
        &self,
        kind: ReferenceKind,
        heap_size: usize,
        sizes: Sizes,
        element: &mut [u8],
    ) -> Result<()> {
        let mut b = Builder::new(sizes);
        match (self, kind) {
            (Self::Null, _) => &mut b,
            (&Self::Object(address), ReferenceKind::Any) => {
                b.bytes(&[OBJECT, 0, sizes.offset as u8]).address(address)
            }
            (&Self::Object(address), _) => b.address(address),
            (&Self::InHeap(id, form), _) => {
                if let HeapForm::New { kind, flags } = form {
                    b.bytes(&[kind, flags]).uint(heap_size, 4);
                }
                b.address(id.collection).uint(id.index, 4)
            }
        };
        let bytes = b.pad_to(element.len()).finish()?;
        ensure!(bytes.len() == element.len(), Corrupt, "damaged datatype: a reference is too short");
        element.copy_from_slice(&bytes);
        Ok(())
    }
}

impl HeapForm {
    pub(crate) fn is_external(self) -> bool {
        matches!(self, Self::New { flags, .. } if flags & EXTERNAL != 0)
    }

    /// Decodes the address that the heap object starts with.
    pub(crate) fn decode_address(self, c: &mut Cursor) -> Result<u64> {
        match self {
            Self::OldRegion => c.defined_address(),
            Self::New { .. } => decode_token(c),
        }
    }

    /// Encodes a heap object from an address and what followed the old one.
    pub(crate) fn encode(self, address: u64, rest: &[u8], sizes: Sizes) -> Result<Vec<u8>> {
        let token_size: &[u8] = if let Self::OldRegion = self { &[] } else { &[sizes.offset as u8] };
        Builder::new(sizes).bytes(token_size).address(address).bytes(rest).finish()
    }
}
