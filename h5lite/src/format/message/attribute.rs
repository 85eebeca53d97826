//! The Attribute message (IV.A.2.m): a name, a datatype, a dataspace and the elements. Its parts borrow
//! from the bytes, so it is read by hand.

use std::ops::Range;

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
    pub(crate) is_utf8: bool,
    pub(crate) datatype: Cursor<'a>,
    pub(crate) has_shared_datatype: bool,
    pub(crate) dataspace: Cursor<'a>,
    pub(crate) has_shared_dataspace: bool,
    pub(crate) data: Cursor<'a>,
}

/// The fields before the name.
struct Prefix {
    version: u8,
    flags: u8,
    name_size: u16,
    datatype_size: u16,
    dataspace_size: u16,
    is_utf8: bool,
}

impl Prefix {
    #[inline(always)]
    fn decode(c: &mut Cursor) -> Result<Self> {
        let version = c.version(1..=3)?;
        let flags = c.u8()?;
        Ok(Self {
            version,
            // In version 1 that byte is reserved.
            flags: if version == 1 { 0 } else { flags },
            name_size: c.u16()?,
            datatype_size: c.u16()?,
            dataspace_size: c.u16()?,
            is_utf8: version == 3 && c.u8()? == UTF8,
        })
    }
}

impl<'a> AttributeMessage<'a> {
    /// Where the name lies among the cursor's bytes.
    pub(crate) fn find_name(mut c: Cursor) -> Result<Range<usize>> {
        let name_size = Prefix::decode(&mut c)?.name_size;
        let start = c.position();
        Ok(start..start + until_nul(c.take(name_size.into())?).len())
    }

    #[inline(always)]
    pub(crate) fn decode(mut c: Cursor<'a>) -> Result<Self> {
        let Prefix { version, flags, name_size, datatype_size, dataspace_size, is_utf8 } =
            Prefix::decode(&mut c)?;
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
