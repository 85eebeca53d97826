//! Searches the bytes of a file for places where an object header may start.

use std::collections::BTreeMap;

use super::guards::RepeatGuard;
use super::source::Source;
use crate::buffer;
use crate::error::Result;
use crate::format::message::kind;
use crate::format::{symbol_table, trailer};

const PIECE_SIZE: u64 = 4 << 20;
/// The prefix of a version-1 header, and the header of its first message.
const VERSION_1_START_SIZE: usize = 24;
const VERSION_2_START: &[u8] = b"OHDR\x02";
const SYMBOL_TABLE_NODE_START: &[u8] = b"SNOD\x01\x00";

pub(super) struct Candidate {
    pub(super) address: u64,
    /// Whether it is the last header before the version-1 trailer of an earlier commit.
    pub(super) precedes_trailer: bool,
}

pub(super) struct Found {
    /// In ascending order.
    pub(super) candidates: Vec<Candidate>,
    /// The address of the last stamp of a version-2 trailer.
    pub(super) last_stamp: Option<u64>,
}

/// Searches from the address `first` on.
pub(super) fn search(source: &Source, first: u64) -> Result<Found> {
    let mut last_stamp = None;
    let mut precedes_trailer = BTreeMap::new();
    let mut last_version_2 = None;
    let mut repeat_guard = RepeatGuard::new(source);
    let mut scratch = Vec::new();
    let end = source.available(0);
    for start in (first..end).step_by(PIECE_SIZE as usize) {
        // Pieces overlap, so that no signature is cut in two.
        let piece = buffer::reuse(&mut scratch, (end - start).min(PIECE_SIZE + VERSION_1_START_SIZE as u64))?;
        source.read(start, piece)?;
        for (at, address) in (0..piece.len().min(PIECE_SIZE as usize)).zip(start..) {
            let bytes = &piece[at..];
            if bytes.starts_with(VERSION_2_START) {
                precedes_trailer.insert(address, false);
                last_version_2 = Some(address);
            } else if starts_version_1_header(bytes) {
                precedes_trailer.insert(address, false);
            } else if bytes.starts_with(SYMBOL_TABLE_NODE_START) {
                let headers = listed_headers(source, address).unwrap_or_default();
                repeat_guard.count_bytes(headers.len())?;
                for header in headers.into_iter().filter(|&header| header >= first) {
                    precedes_trailer.entry(header).or_insert(false);
                }
            } else if bytes.starts_with(trailer::SIGNATURE) {
                last_stamp = Some(address);
            } else if bytes.starts_with(trailer::VERSION_1_SIGNATURE)
                && address < source.superblock.root
                && let Some(header) = last_version_2
            {
                precedes_trailer.insert(header, true);
            }
        }
    }
    let candidates = precedes_trailer
        .into_iter()
        .map(|(address, precedes_trailer)| Candidate { address, precedes_trailer })
        .collect();
    Ok(Found { candidates, last_stamp })
}

/// The members of an old-style group that one of its symbol table nodes lists.
fn listed_headers(source: &Source, address: u64) -> Result<Vec<u64>> {
    let prefix = source.block(address, symbol_table::prefix_size())?;
    let entries = symbol_table::decode_node(&source.block(address, symbol_table::node_size(&prefix)?)?)?;
    Ok(entries.iter().filter_map(|entry| entry.header).collect())
}

/// A version-1 header has no signature. This knows the start that libhdf5 gives to one with a single
/// link, which finds objects whose symbol table node never reached the disk.
fn starts_version_1_header(bytes: &[u8]) -> bool {
    let Some(start) = bytes.first_chunk::<VERSION_1_START_SIZE>() else { return false };
    let [1, 0, 1..=255, _, 1, 0, 0, 0, size_low, size_high, 0, 0, 0, 0, 0, 0, ..] = *start else {
        return false;
    };
    let [.., message_kind, 0, message_size, _, _, 0, 0, 0] = *start else { return false };
    let first_kinds = [kind::DATASPACE, kind::SYMBOL_TABLE, kind::CONTINUATION];
    let size = u16::from_le_bytes([size_low, size_high]);
    size > 0
        && size.is_multiple_of(8)
        && message_size.is_multiple_of(8)
        && first_kinds.contains(&message_kind.into())
}
