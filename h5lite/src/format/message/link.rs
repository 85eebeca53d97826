//! The link message: one name in a group, and what it leads to.

use crate::error::Result;
use crate::format::{Cursor, until_nul};

const HARD: u8 = 0;
const SOFT: u8 = 1;
const EXTERNAL: u8 = 64;

const HAS_ORDER: u8 = 0x04;
const HAS_KIND: u8 = 0x08;
const HAS_CHARACTER_SET: u8 = 0x10;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LinkMessage {
    pub(crate) name: Vec<u8>,
    pub(crate) target: Target,
    /// Its place in creation order, where the group tracks that.
    pub(crate) order: Option<u64>,
    pub(crate) is_utf8: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Hard(u64),
    Soft(Vec<u8>),
    External { file: Vec<u8>, path: Vec<u8> },
    UserDefined { kind: u8, data: Vec<u8> },
}

impl LinkMessage {
    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        c.version(1..=1)?;
        let flags = c.u8()?;
        let kind = if flags & HAS_KIND == 0 { HARD } else { c.u8()? };
        let order = (flags & HAS_ORDER != 0).then(|| c.u64()).transpose()?;
        let is_utf8 = flags & HAS_CHARACTER_SET != 0 && c.u8()? == 1;
        let name_size = c.uint(1 << (flags & 3))?;
        let name = until_nul(c.take_counted(name_size)?).to_vec();
        c.require(!name.is_empty(), "it has no name")?;
        Ok(Self { name, target: Target::decode(c, kind)?, order, is_utf8 })
    }
}

impl Target {
    fn decode(c: &mut Cursor, kind: u8) -> Result<Self> {
        if kind == HARD {
            return c.defined_address().map(Self::Hard);
        }
        let size = c.u16()?;
        let mut data = c.part(size.into(), "link")?;
        match kind {
            SOFT => Ok(Self::Soft(until_nul(data.rest()).to_vec())),
            EXTERNAL => {
                data.version(0..=0)?;
                Ok(Self::External { file: data.c_string()?.to_vec(), path: until_nul(data.rest()).to_vec() })
            }
            ..EXTERNAL => Err(data.unsupported(format!("type {kind}"))),
            _ => Ok(Self::UserDefined { kind, data: data.rest().to_vec() }),
        }
    }
}
