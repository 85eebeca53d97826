//! The Link message (IV.A.2.g): one name in a group, and what it leads to.

use crate::error::Result;
use crate::format::Builder;
use crate::format::{Cursor, Sizes, flag_if, until_nul, width_of};

const HARD: u8 = 0;
const SOFT: u8 = 1;
const EXTERNAL: u8 = 64;

/// The lowest two bits of the flags are the logarithm of the width of the name's length.
const NAME_WIDTH_MASK: u8 = 0x03;
const HAS_ORDER: u8 = 0x04;
const HAS_KIND: u8 = 0x08;
const HAS_CHARACTER_SET: u8 = 0x10;

const UTF8: u8 = 1;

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
        let order = if flags & HAS_ORDER == 0 { None } else { Some(c.u64()?) };
        let is_utf8 = flags & HAS_CHARACTER_SET != 0 && c.u8()? == UTF8;
        let name_size = c.uint(1 << (flags & NAME_WIDTH_MASK))?;
        let name = until_nul(c.take_counted(name_size)?).to_vec();
        c.require(!name.is_empty(), "it has no name")?;
        Ok(Self { name, target: Target::decode(c, kind)?, order, is_utf8 })
    }

    pub(crate) fn encode(&self, sizes: Sizes) -> Result<Vec<u8>> {
        let (kind, data) = match &self.target {
            Target::Hard(_) => (HARD, Vec::new()),
            Target::Soft(path) => (SOFT, path.clone()),
            Target::External { file, path } => (EXTERNAL, [&[0], &file[..], &[0], path, &[0]].concat()),
            Target::UserDefined { kind, data } => (*kind, data.clone()),
        };
        let width = width_of(self.name.len() as u64).next_power_of_two();
        let flags = flag_if(kind != HARD, HAS_KIND)
            | flag_if(self.order.is_some(), HAS_ORDER)
            | flag_if(self.is_utf8, HAS_CHARACTER_SET)
            | width.ilog2() as u8;
        let version = 1;
        let mut b = Builder::new(sizes);
        b.bytes(&[version, flags]);
        if kind != HARD {
            b.bytes(&[kind]);
        }
        if let Some(order) = self.order {
            b.bytes(&order.to_le_bytes());
        }
        if self.is_utf8 {
            b.bytes(&[UTF8]);
        }
        b.uint(self.name.len(), width).bytes(&self.name);
        match self.target {
            Target::Hard(address) => b.address(address).finish(),
            _ => b.uint(data.len(), 2).bytes(&data).finish(),
        }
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
