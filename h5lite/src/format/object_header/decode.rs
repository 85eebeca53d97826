//! Reads a header of either version, block by block.

use std::ops::Range;

use super::{
    INDEXES_ATTRIBUTE_ORDER, SIZE_WIDTH_MASK, STORES_THRESHOLDS, STORES_TIMES, Settings,
    TRACKS_ATTRIBUTE_ORDER, flag,
};
use crate::error::Result;
use crate::format::message::kind;
use crate::format::{Block, CHECKSUM_SIZE, Cursor, Sizes};

const WHAT: &str = "object header";

#[derive(Clone)]
pub(crate) struct Message {
    pub(crate) kind: u16,
    pub(crate) flags: u8,
    /// For an attribute, its place in creation order.
    pub(crate) order: u16,
    /// Where its data lies in the header's bytes, and in the file.
    pub(crate) data: Range<usize>,
    pub(crate) origin: u64,
}

/// What comes before the messages of the first block.
#[derive(Clone, Copy)]
pub(crate) struct Prefix {
    version: u8,
    pub(crate) settings: Settings,
    /// In version 2 this is a message.
    link_count: u32,
    size: usize,
    /// The size of the first block, with this prefix and the checksum.
    pub(crate) block_size: u64,
}

impl Prefix {
    pub(crate) fn decode(block: &Block) -> Result<Self> {
        let mut c = block.cursor(WHAT);
        if !c.rest().starts_with(b"OHDR") {
            return Self::decode_version_1(&mut c);
        }
        c.signature(b"OHDR")?;
        let version = c.version(2..=2)?;
        let flags = c.u8()?;
        let settings = Settings {
            tracks_attribute_order: flags & TRACKS_ATTRIBUTE_ORDER != 0,
            indexes_attribute_order: flags & INDEXES_ATTRIBUTE_ORDER != 0,
            times: if flags & STORES_TIMES == 0 { None } else { Some(c.array()?) },
            thresholds: if flags & STORES_THRESHOLDS == 0 { None } else { Some(c.array()?) },
        };
        let contents = c.uint(1 << (flags & SIZE_WIDTH_MASK))?;
        let size = c.position();
        Ok(Self {
            version,
            settings,
            link_count: 1,
            size,
            block_size: contents.saturating_add((size + CHECKSUM_SIZE) as u64),
        })
    }

    /// Version 1 has no signature, so its first byte is all that marks it.
    fn decode_version_1(c: &mut Cursor) -> Result<Self> {
        const SIZE: usize = 16;
        c.require(c.rest().starts_with(&[1]), "its signature is missing")?;
        let version = c.u8()?;
        c.reserved(1)?;
        let _number_of_messages = c.u16()?;
        let link_count = c.u32()?;
        let block_size = SIZE as u64 + u64::from(c.u32()?);
        Ok(Self { version, settings: Settings::default(), link_count, size: SIZE, block_size })
    }

    fn message_header_size(&self) -> usize {
        match self.version {
            1 => 8,
            _ => self.settings.message_header_size(),
        }
    }
}

pub(crate) struct ObjectHeader {
    pub(crate) prefix: Prefix,
    /// All but padding and continuations.
    pub(crate) messages: Vec<Message>,
    /// The blocks, one after the other.
    bytes: Vec<u8>,
    sizes: Sizes,
}

impl AsRef<[u8]> for ObjectHeader {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl ObjectHeader {
    pub(crate) fn new(prefix: Prefix, sizes: Sizes) -> Self {
        Self { prefix, messages: Vec::with_capacity(8), bytes: Vec::new(), sizes }
    }

    pub(crate) fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    /// Takes in the next block, and adds the address and size of those it names to `continuations`.
    pub(crate) fn add_block(&mut self, block: Block, continuations: &mut Vec<(u64, u64)>) -> Result<()> {
        let is_first = self.bytes.is_empty();
        let is_old = self.prefix.version == 1;
        let mut c = block.cursor(WHAT);
        if !is_old {
            c.signature_and_checksum(if is_first { b"OHDR" } else { b"OCHK" })?;
        }
        if is_first {
            c.skip(self.prefix.size - c.position())?;
        }
        while c.rest().len() >= self.prefix.message_header_size() {
            let kind = if is_old { c.u16()? } else { c.u8()?.into() };
            let size = usize::from(c.u16()?);
            let flags = c.u8()?;
            let order = if self.prefix.settings.tracks_attribute_order { c.u16()? } else { 0 };
            if is_old {
                c.reserved(3)?;
            }
            let start = self.bytes.len() + c.position();
            let mut data = c.part(size, WHAT)?;
            match kind {
                kind::PADDING => {}
                kind::CONTINUATION => continuations.push((data.defined_address()?, data.length()?)),
                kind::FIRST_UNKNOWN.. if flags & flag::MUST_BE_UNDERSTOOD != 0 => {
                    return Err(data.unsupported(format!("message {kind}")));
                }
                _ => {
                    self.messages.push(Message {
                        kind,
                        flags,
                        order,
                        data: start..start + size,
                        origin: data.offset(),
                    });
                }
            }
        }
        if is_first {
            self.bytes = block.bytes;
        } else {
            self.bytes.extend(block.bytes);
        }
        Ok(())
    }

    pub(crate) fn all(&self, kind: u16) -> impl Iterator<Item = &Message> {
        self.messages.iter().filter(move |message| message.kind == kind)
    }

    pub(crate) fn find(&self, kind: u16) -> Option<&Message> {
        self.all(kind).next()
    }

    pub(crate) fn data(&self, message: &Message) -> Cursor<'_> {
        Cursor::new(&self.bytes[message.data.clone()], message.origin, self.sizes, kind::name(message.kind))
    }

    /// How many hard links and other objects hold this one.
    pub(crate) fn link_count(&self) -> Result<u32> {
        let stored = self.decode(kind::LINK_COUNT, |c| c.version(0..=0).and_then(|_| c.u32()))?;
        Ok(stored.unwrap_or(self.prefix.link_count))
    }

    /// Decodes the first message of a kind that is never shared.
    pub(crate) fn decode<T>(
        &self,
        kind: u16,
        decode: impl FnOnce(&mut Cursor) -> Result<T>,
    ) -> Result<Option<T>> {
        self.find(kind).map(|message| decode(&mut self.data(message))).transpose()
    }
}
