//! The attribute message: a name, a datatype, a dataspace and the elements.

use crate::error::Result;
use crate::format::Builder;
use crate::format::{Cursor, until_nul};

/// An attribute cut into its parts, which are decoded only when they are needed.
pub(crate) struct AttributeMessage<'a> {
    pub(crate) name: &'a [u8],
    pub(crate) is_utf8: bool,
    pub(crate) datatype: Cursor<'a>,
    pub(crate) has_shared_datatype: bool,
    pub(crate) dataspace: Cursor<'a>,
    pub(crate) has_shared_dataspace: bool,
    pub(crate) data: Cursor<'a>,
}

impl<'a> AttributeMessage<'a> {
    pub(crate) fn decode(mut c: Cursor<'a>) -> Result<Self> {
        let (version, flags) = (c.version(1..=3)?, c.u8()?);
        let flags = if version == 1 { 0 } else { flags };
        let (name_size, datatype_size, dataspace_size) = (c.u16()?, c.u16()?, c.u16()?);
        let is_utf8 = version == 3 && c.u8()? == 1;
        let mut part = |size: u16, what| -> Result<Cursor<'a>> {
            let part = c.part(size.into(), what)?;
            if version == 1 {
                c.skip_padding(size.into())?;
            }
            Ok(part)
        };
        Ok(Self {
            name: until_nul(part(name_size, "")?.rest()),
            is_utf8,
            datatype: part(datatype_size, "datatype")?,
            has_shared_datatype: flags & 1 != 0,
            dataspace: part(dataspace_size, "dataspace")?,
            has_shared_dataspace: flags & 2 != 0,
            data: c,
        })
    }

    /// Encodes what is left of each part.
    pub(crate) fn encode(&self) -> Result<Vec<u8>> {
        let (datatype, dataspace) = (self.datatype.rest(), self.dataspace.rest());
        let mut b = Builder::new(self.data.sizes);
        b.bytes(&[3, u8::from(self.has_shared_datatype) | u8::from(self.has_shared_dataspace) << 1]);
        b.uint(self.name.len() + 1, 2).uint(datatype.len(), 2).uint(dataspace.len(), 2).uint(self.is_utf8, 1);
        b.bytes(self.name).zeros(1).bytes(datatype).bytes(dataspace).bytes(self.data.rest()).finish()
    }
}
