//! Object headers (IV.A.1), versions 1 and 2: a list of messages, spread over blocks that chain to each
//! other. Every object has one, so they are read by hand.
//!
//! | | Version 1 | Version 2 |
//! |---|---|---|
//! | Prefix | version 1, reserved 1, number of messages 2, reference count 4, size 4, reserved 4 | `OHDR`, version 1, flags 1, times 16 and thresholds 4 if flagged, size 1 to 8 |
//! | Before each message | type 2, size 2, flags 1, reserved 3 | type 1, size 2, flags 1, creation order 2 if tracked |
//! | A further block | only messages | `OCHK` and messages |
//! | After each block | nothing | a checksum |

mod decode;
mod encode;

pub(crate) use decode::{Message, ObjectHeader, Prefix};
pub(crate) use encode::NewMessage;

/// Enough of a header to know the size of its first block.
pub(crate) const MAX_PREFIX_SIZE: u64 = 34;

/// The flags of a message.
pub(crate) mod flag {
    pub(crate) const CONSTANT: u8 = 0x01;
    /// The message's data only says where the real message lies.
    pub(crate) const SHARED: u8 = 0x02;
    pub(crate) const NEVER_SHARED: u8 = 0x04;
    pub(crate) const MUST_BE_UNDERSTOOD_TO_WRITE: u8 = 0x08;
    /// Asks a writer that does not know the message to set `WAS_UNKNOWN`.
    pub(crate) const MARK_IF_UNKNOWN: u8 = 0x10;
    pub(crate) const WAS_UNKNOWN: u8 = 0x20;
    /// The shared message table knows of this very copy.
    pub(crate) const SHAREABLE: u8 = 0x40;
    pub(crate) const MUST_BE_UNDERSTOOD: u8 = 0x80;
}

/// The flags of a version-2 header. The lowest two bits are the logarithm of the width of its size.
const SIZE_WIDTH_MASK: u8 = 0x03;
const TRACKS_ATTRIBUTE_ORDER: u8 = 0x04;
const INDEXES_ATTRIBUTE_ORDER: u8 = 0x08;
const STORES_THRESHOLDS: u8 = 0x10;
const STORES_TIMES: u8 = 0x20;

/// What a version-2 header says of its object besides the messages.
#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    pub(crate) tracks_attribute_order: bool,
    pub(crate) indexes_attribute_order: bool,
    times: Option<[u8; 16]>,
    /// At how many attributes libhdf5 moves them to dense storage and back.
    thresholds: Option<[u8; 4]>,
}

impl Settings {
    pub(crate) fn tracking_order(tracks: bool) -> Self {
        Self { tracks_attribute_order: tracks, indexes_attribute_order: tracks, ..Self::default() }
    }

    /// The bytes before the data of each message.
    fn message_header_size(&self) -> usize {
        4 + 2 * usize::from(self.tracks_attribute_order)
    }
}
