//! Makes a header from new messages. Only version 2 is written.

use super::{
    INDEXES_ATTRIBUTE_ORDER, MAX_PREFIX_SIZE, STORES_THRESHOLDS, STORES_TIMES, Settings,
    TRACKS_ATTRIBUTE_ORDER, flag,
};
use crate::error::Result;
use crate::format::message::kind;
use crate::format::{Builder, CHECKSUM_SIZE, Sizes, flag_if, width_of};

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

impl Settings {
    /// Room for a header that only points at a continuation block.
    pub(crate) fn stub_size(sizes: Sizes) -> u64 {
        let largest_message_header = Self::tracking_order(true).message_header_size();
        MAX_PREFIX_SIZE + (largest_message_header + sizes.offset + sizes.length + CHECKSUM_SIZE) as u64
    }

    fn encode_messages(&self, messages: &[NewMessage], b: &mut Builder) {
        // When libhdf5 adds a message to a block that has no room for a continuation, it destroys the header.
        let header_size = self.message_header_size();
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
        let size = messages.iter().map(|message| self.message_header_size() + message.data.len()).sum();
        let mut body = Builder::with_capacity(size, sizes);
        self.encode_messages(messages, &mut body);
        let body = body.finish()?;
        let width = width_of(body.len() as u64).next_power_of_two();
        let flags = width.ilog2() as u8
            | flag_if(self.tracks_attribute_order, TRACKS_ATTRIBUTE_ORDER)
            | flag_if(self.indexes_attribute_order, INDEXES_ATTRIBUTE_ORDER)
            | flag_if(self.thresholds.is_some(), STORES_THRESHOLDS)
            | flag_if(self.times.is_some(), STORES_TIMES);
        let version = 2;
        let mut b = Builder::with_capacity(MAX_PREFIX_SIZE as usize + body.len() + CHECKSUM_SIZE, sizes);
        b.bytes(b"OHDR").bytes(&[version, flags]);
        if let Some(times) = &self.times {
            b.bytes(times);
        }
        if let Some(thresholds) = &self.thresholds {
            b.bytes(thresholds);
        }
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
