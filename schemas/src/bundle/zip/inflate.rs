//! Reads a deflated file at any position, in bounded memory.
//!
//! A stream can only be decoded from its start, but Parquet is read from its end and then column by column.
//! So the state of the decoder is kept at intervals, and the latest blocks are kept too.

use std::collections::VecDeque;
use std::io;
use std::sync::{Mutex, PoisonError};

use h5lite::Storage;
use miniz_oxide::inflate::stream::{InflateState, inflate};
use miniz_oxide::{DataFormat, MZError, MZFlush};

use super::Packed;
use crate::error::error;

const BLOCK_BYTES: u64 = 256 << 10;
/// Enough for each column of a table to keep its place.
const CACHED_BLOCKS: usize = 64;
/// A state takes about 43 kB.
const MAX_CHECKPOINTS: u64 = 512;
const INPUT_BYTES: u64 = 64 << 10;

pub(super) struct Inflated {
    packed: Packed,
    size: u64,
    crc: u32,
    /// How many blocks lie between two checkpoints.
    interval: u64,
    state: Mutex<State>,
}

struct State {
    checkpoints: Vec<Decoder>,
    /// Where the latest read ended, which is where the next one most often starts.
    latest: Decoder,
    /// With their numbers, the one that was used last at the back.
    blocks: VecDeque<(u64, Vec<u8>)>,
}

/// The decoder as it stands before a block.
#[derive(Clone)]
struct Decoder {
    inflater: Box<InflateState>,
    block: u64,
    consumed: u64,
    crc: crc32fast::Hasher,
}

impl Inflated {
    pub fn new(packed: Packed, size: u64, crc: u32) -> Self {
        let inflater = InflateState::new_boxed(DataFormat::Raw);
        let start = Decoder { inflater, block: 0, consumed: 0, crc: crc32fast::Hasher::new() };
        let state = State { checkpoints: vec![start.clone()], latest: start, blocks: VecDeque::new() };
        let interval = size.div_ceil(BLOCK_BYTES * MAX_CHECKPOINTS).max(4);
        Self { packed, size, crc, interval, state: Mutex::new(state) }
    }

    /// Brings a block to the back of the cache.
    fn load(&self, state: &mut State, block: u64) -> io::Result<()> {
        if let Some(at) = state.blocks.iter().position(|(number, _)| *number == block) {
            let found = state.blocks.remove(at);
            state.blocks.extend(found);
            return Ok(());
        }
        let nearest = &state.checkpoints[((block / self.interval) as usize).min(state.checkpoints.len() - 1)];
        // After an error, the latest decoder must still stand before a block, so a copy does the work.
        let mut decoder =
            if (nearest.block..=block).contains(&state.latest.block) { &state.latest } else { nearest }
                .clone();
        while decoder.block <= block {
            let bytes = self.decode(&mut decoder)?;
            if state.blocks.len() == CACHED_BLOCKS {
                state.blocks.pop_front();
            }
            state.blocks.push_back((decoder.block - 1, bytes));
            if decoder.block == state.checkpoints.len() as u64 * self.interval {
                state.checkpoints.push(decoder.clone());
            }
        }
        state.latest = decoder;
        Ok(())
    }

    fn decode(&self, decoder: &mut Decoder) -> io::Result<Vec<u8>> {
        let damaged =
            |what: &str| io::Error::other(error!(Corrupt, "it is damaged in the ZIP archive: {what}"));
        let start = decoder.block * BLOCK_BYTES;
        let mut bytes = vec![0; (self.size - start).min(BLOCK_BYTES) as usize];
        let mut input = Vec::new();
        let mut filled = 0;
        while filled < bytes.len() {
            input.resize((self.packed.size - decoder.consumed).min(INPUT_BYTES) as usize, 0);
            self.packed.read_at(decoder.consumed, &mut input)?;
            let step = inflate(&mut decoder.inflater, &input, &mut bytes[filled..], MZFlush::None);
            decoder.consumed += step.bytes_consumed as u64;
            filled += step.bytes_written;
            match step.status {
                Ok(_) | Err(MZError::Buf) if step.bytes_consumed + step.bytes_written > 0 => {}
                _ => return Err(damaged("it does not decode to its size")),
            }
        }
        decoder.crc.update(&bytes);
        decoder.block += 1;
        if start + bytes.len() as u64 == self.size && decoder.crc.clone().finalize() != self.crc {
            return Err(damaged("its checksum is wrong"));
        }
        Ok(bytes)
    }
}

impl Storage for Inflated {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        if offset.checked_add(buffer.len() as u64).is_none_or(|end| end > self.size) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        while !buffer.is_empty() {
            self.load(&mut state, offset / BLOCK_BYTES)?;
            let (_, block) = state.blocks.back().expect("a block was just loaded");
            let available = &block[(offset % BLOCK_BYTES) as usize..];
            let count = available.len().min(buffer.len());
            buffer[..count].copy_from_slice(&available[..count]);
            buffer = &mut buffer[count..];
            offset += count as u64;
        }
        Ok(())
    }
}
