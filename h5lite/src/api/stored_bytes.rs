//! Elements as bytes, for programs that give them a meaning themselves.

use super::element::{Decoder, Element, mismatch};
use super::slot::Slot;
use super::storable::Storable;
use crate::datatype::{Class, Datatype};
use crate::error::Result;

/// The bytes of one element as they are stored, with their byte order and padding.
///
/// For a variable string they are its text, and for a sequence its items, end to end. References, and
/// anything that holds variable-length data or references within it, have no such bytes.
///
/// ```
/// use h5lite::{MemoryFile, StoredBytes, WriteOptions};
///
/// let mut writer = WriteOptions::new().create_in(MemoryFile::new())?;
/// writer.create_dataset_from("ragged", &[vec![1u16, 2], vec![]])?;
/// writer.write_slice("ragged", 1, &[StoredBytes(vec![3, 0])])?;
/// writer.commit()?;
/// let ragged = writer.snapshot()?.dataset("ragged")?;
/// assert_eq!(ragged.read::<Vec<u16>>()?, [vec![1, 2], vec![3]]);
/// assert_eq!(ragged.read::<StoredBytes>()?[0].0, [1, 0, 2, 0]);
/// # Ok::<(), h5lite::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct StoredBytes(pub Vec<u8>);

impl Element for StoredBytes {
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
        match &datatype.class {
            Class::VariableString(_) => {
                let stored = datatype.clone();
                Ok(Decoder::new(datatype, move |raw| {
                    Ok(Self(raw.heaps.string(raw.bytes, &stored)?.to_vec()))
                }))
            }
            Class::Sequence(item) if !item.has_pointers() => {
                let item = item.clone();
                Ok(Decoder::new(datatype, move |raw| {
                    raw.heaps.with_sequence(raw.bytes, &item, |items, _| Ok(Self(items.to_vec())))
                }))
            }
            _ if datatype.has_pointers() => Err(mismatch(datatype, "bytes")),
            _ => Ok(Decoder::new(datatype, |raw| Ok(Self(raw.bytes.to_vec())))),
        }
    }
}

impl Storable for StoredBytes {
    fn datatype() -> Result<Datatype> {
        Vec::<u8>::datatype()
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.stored_bytes(&self.0)
    }
}
