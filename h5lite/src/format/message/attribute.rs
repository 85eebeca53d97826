//! The Attribute message (IV.A.2.m): a name, a datatype, a dataspace and the elements. Its parts borrow
//! from the bytes, so it is read by hand.

use crate::error::Result;
use crate::format::Builder;
use crate::format::{Cursor, flag_if, until_nul};

const SHARED_DATATYPE: u8 = 0b01;
const SHARED_DATASPACE: u8 = 0b10;
/// The character set of a name that is marked as UTF-8.
const UTF8: u8 = 1;

/// An attribute cut into its parts, which are decoded only when they are needed.
pub(crate) struct AttributeMessage<'a> {
    pub(crate) name: &'a [u8],
    /// Where the name starts in a message that was decoded.
    pub(crate) name_start: usize,
    pub(crate) is_utf8: bool,
    pub(crate) datatype: Cursor<'a>,
    pub(crate) has_shared_datatype: bool,
    pub(crate) dataspace: Cursor<'a>,
    pub(crate) has_shared_dataspace: bool,
    pub(crate) data: Cursor<'a>,
}

impl<'a> AttributeMessage<'a> {
    pub(crate) fn decode(mut c: Cursor<'a>) -> Result<Self> {
        let start = c.position();
        let version = c.version(1..=3)?;
        let flags = c.u8()?;
        // In version 1 that byte is reserved.
        let flags = if version == 1 { 0 } else { flags };
        let name_size = c.u16()?;
        let datatype_size = c.u16()?;
        let dataspace_size = c.u16()?;
        let is_utf8 = version == 3 && c.u8()? == UTF8;
        let name_start = c.position() - start;
        let mut part = |size: u16, what| -> Result<Cursor<'a>> {
            let part = c.part(size.into(), what)?;
            if version == 1 {
                c.skip_padding(size.into())?;
            }
            Ok(part)
        };
        Ok(Self {
            name: until_nul(part(name_size, "")?.rest()),
            name_start,
            is_utf8,
            datatype: part(datatype_size, "datatype")?,
            has_shared_datatype: flags & SHARED_DATATYPE != 0,
            dataspace: part(dataspace_size, "dataspace")?,
            has_shared_dataspace: flags & SHARED_DATASPACE != 0,
            data: c,
        })
    }

    /// Encodes what is left of each part.
    pub(crate) fn encode(&self) -> Result<Vec<u8>> {
        let datatype = self.datatype.rest();
        let dataspace = self.dataspace.rest();
        let version = 3;
        let flags = flag_if(self.has_shared_datatype, SHARED_DATATYPE)
            | flag_if(self.has_shared_dataspace, SHARED_DATASPACE);
        let mut b = Builder::new(self.data.sizes);
        b.bytes(&[version, flags]);
        b.uint(self.name.len() + 1, 2).uint(datatype.len(), 2).uint(dataspace.len(), 2).uint(self.is_utf8, 1);
        b.c_string(self.name).bytes(datatype).bytes(dataspace).bytes(self.data.rest()).finish()
    }
}
