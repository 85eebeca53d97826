//! Object headers, versions 1 and 2: a list of messages, spread over blocks that chain to each other.

use std::ops::Range;

use super::Builder;
use super::message::kind;
use super::{Block, Cursor, Sizes, width_of};
use crate::error::Result;

const WHAT: &str = "object header";

/// Enough of a header to know the size of its first block.
pub(crate) const MAX_PREFIX_SIZE: u64 = 34;

/// The flags of a message.
pub(crate) mod flag {
    pub(crate) const CONSTANT: u8 = 0x01;
    /// The message's data only says where the real message lies.
    pub(crate) const SHARED: u8 = 0x02;
    pub(crate) const MUST_BE_UNDERSTOOD_TO_WRITE: u8 = 0x08;
    /// Asks a writer that does not know the message to set `WAS_UNKNOWN`.
    pub(crate) const MARK_IF_UNKNOWN: u8 = 0x10;
    pub(crate) const WAS_UNKNOWN: u8 = 0x20;
    /// The shared message table knows of this very copy.
    pub(crate) const SHAREABLE: u8 = 0x40;
    pub(crate) const MUST_BE_UNDERSTOOD: u8 = 0x80;
}

/// The flags of a version-2 header.
const TRACKS_ATTRIBUTE_ORDER: u8 = 0x04;
const INDEXES_ATTRIBUTE_ORDER: u8 = 0x08;
const STORES_THRESHOLDS: u8 = 0x10;
const STORES_TIMES: u8 = 0x20;

#[derive(Clone)]
pub(crate) struct Message {
    pub(crate) kind: u16,
    pub(crate) flags: u8,
    /// For an attribute, its place in creation order.
    pub(crate) order: u16,
    data: Range<usize>,
    origin: u64,
}

/// What a version-2 header says of its object besides the messages.
#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    pub(crate) tracks_attribute_order: bool,
    pub(crate) indexes_attribute_order: bool,
    times: Option<[u8; 16]>,
    /// At how many attributes libhdf5 moves them to dense storage and back.
    thresholds: Option<[u8; 4]>,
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
        if c.signature(b"OHDR").is_err() {
            c.require(c.rest().starts_with(&[1]), "its signature is missing")?;
            c.skip(4)?;
            let (link_count, block_size) = (c.u32()?, 16 + u64::from(c.u32()?));
            return Ok(Self { version: 1, settings: Settings::default(), link_count, size: 16, block_size });
        }
        let (version, flags) = (c.version(2..=2)?, c.u8()?);
        let settings = Settings {
            tracks_attribute_order: flags & TRACKS_ATTRIBUTE_ORDER != 0,
            indexes_attribute_order: flags & INDEXES_ATTRIBUTE_ORDER != 0,
            times: (flags & STORES_TIMES != 0).then(|| c.array()).transpose()?,
            thresholds: (flags & STORES_THRESHOLDS != 0).then(|| c.array()).transpose()?,
        };
        let contents = c.uint(1 << (flags & 3))?;
        let size = c.position();
        Ok(Self {
            version,
            settings,
            link_count: 1,
            size,
            block_size: contents.saturating_add(size as u64 + 4),
        })
    }

    fn message_header_size(&self) -> usize {
        match self.version {
            1 => 8,
            _ => 4 + 2 * usize::from(self.settings.tracks_attribute_order),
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

impl ObjectHeader {
    pub(crate) fn new(prefix: Prefix, sizes: Sizes) -> Self {
        Self { prefix, messages: Vec::with_capacity(8), bytes: Vec::new(), sizes }
    }

    pub(crate) fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    /// Takes in the next block, and adds the address and size of those it names to `continuations`.
    pub(crate) fn add_block(&mut self, block: Block, continuations: &mut Vec<(u64, u64)>) -> Result<()> {
        let (is_first, is_old) = (self.bytes.is_empty(), self.prefix.version == 1);
        let mut c = block.cursor(WHAT);
        if !is_old {
            c.sealed(if is_first { b"OHDR" } else { b"OCHK" })?;
        }
        if is_first {
            c.skip(self.prefix.size - c.position())?;
        }
        while c.rest().len() >= self.prefix.message_header_size() {
            let kind = if is_old { c.u16()? } else { c.u8()?.into() };
            let (size, flags) = (usize::from(c.u16()?), c.u8()?);
            let order = if self.prefix.settings.tracks_attribute_order { c.u16()? } else { 0 };
            c.skip(if is_old { 3 } else { 0 })?;
            let start = self.bytes.len() + c.position();
            let mut data = c.part(size, WHAT)?;
            match kind {
                kind::PADDING => {}
                kind::CONTINUATION => continuations.push((data.defined_address()?, data.length()?)),
                kind::FIRST_UNKNOWN.. if flags & flag::MUST_BE_UNDERSTOOD != 0 => {
                    return Err(data.unsupported(format!("message {kind}")));
                }
                _ => {
                    let (data, origin) = (start..start + size, data.offset());
                    self.messages.push(Message { kind, flags, order, data, origin });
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

/// A message on its way into a header.
#[derive(Clone, PartialEq)]
pub(crate) struct NewMessage {
    pub(crate) kind: u16,
    pub(crate) flags: u8,
    pub(crate) order: u16,
    pub(crate) data: Vec<u8>,
}

impl NewMessage {
    pub(crate) const MAX_SIZE: usize = 0xffff;

    pub(crate) fn new(kind: u16, data: Vec<u8>) -> Self {
        Self { kind, flags: 0, order: 0, data }
    }

    /// One that libhdf5 will never change.
    pub(crate) fn constant(kind: u16, data: Vec<u8>) -> Self {
        Self { flags: flag::CONSTANT, ..Self::new(kind, data) }
    }

    /// Takes the place of the message of its kind, or is added.
    pub(crate) fn replace_in(self, messages: &mut Vec<Self>) {
        match messages.iter_mut().find(|message| message.kind == self.kind) {
            Some(old) => *old = self,
            None => messages.push(self),
        }
    }

    pub(crate) fn link_count(count: u32) -> Self {
        Self::new(kind::LINK_COUNT, [&[0][..], &count.to_le_bytes()].concat())
    }
}

/// Only version 2 is written.
impl Settings {
    pub(crate) fn tracking_order(tracks: bool) -> Self {
        Self { tracks_attribute_order: tracks, indexes_attribute_order: tracks, ..Self::default() }
    }

    /// Room for a header that only points at a continuation block.
    pub(crate) fn stub_size(sizes: Sizes) -> u64 {
        MAX_PREFIX_SIZE + 10 + (sizes.offset + sizes.length) as u64
    }

    fn encode_messages(&self, messages: &[NewMessage], b: &mut Builder) {
        // When libhdf5 adds a message to a block that has no room for a continuation, it destroys the header.
        let header_size = 4 + 2 * usize::from(self.tracks_attribute_order);
        let size: usize = messages.iter().map(|message| header_size + message.data.len()).sum();
        let missing = (header_size + b.sizes.offset + b.sizes.length).saturating_sub(size);
        let padding = (missing > 0)
            .then(|| NewMessage::new(kind::PADDING, vec![0; missing.saturating_sub(header_size)]));
        for message in messages.iter().chain(&padding) {
            b.uint(message.kind, 1).uint(message.data.len(), 2).bytes(&[message.flags]);
            if self.tracks_attribute_order {
                b.uint(message.order, 2);
            }
            b.bytes(&message.data);
        }
    }

    pub(crate) fn encode(&self, messages: &[NewMessage], sizes: Sizes) -> Result<Vec<u8>> {
        let mut body = Builder::new(sizes);
        self.encode_messages(messages, &mut body);
        let (body, mut b) = (body.finish()?, Builder::new(sizes));
        let width = width_of(body.len() as u64).next_power_of_two();
        let flags = [
            (self.tracks_attribute_order, TRACKS_ATTRIBUTE_ORDER),
            (self.indexes_attribute_order, INDEXES_ATTRIBUTE_ORDER),
            (self.thresholds.is_some(), STORES_THRESHOLDS),
            (self.times.is_some(), STORES_TIMES),
        ];
        let flags = flags
            .iter()
            .fold(width.ilog2() as u8, |flags, &(is_set, flag)| flags | (u8::from(is_set) * flag));
        b.bytes(b"OHDR\x02").bytes(&[flags]);
        b.bytes(self.times.as_slice().as_flattened()).bytes(self.thresholds.as_slice().as_flattened());
        b.uint(body.len(), width).bytes(&body).checksum().finish()
    }

    pub(crate) fn encode_continuation(&self, messages: &[NewMessage], sizes: Sizes) -> Result<Vec<u8>> {
        let mut b = Builder::new(sizes);
        self.encode_messages(messages, b.bytes(b"OCHK"));
        b.checksum().finish()
    }

    pub(crate) fn encode_stub(&self, continuation: u64, size: usize, sizes: Sizes) -> Result<Vec<u8>> {
        let pointer = Builder::new(sizes).address(continuation).length(size).finish()?;
        self.encode(&[NewMessage::new(kind::CONTINUATION, pointer)], sizes)
    }
}
