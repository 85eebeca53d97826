//! Runs a chunk back through its filters, with buffers that are used again for the next chunk.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::{
    BITSHUFFLE, BLOSC, BLOSC2, Filter, LZF, SCALEOFFSET, SHUFFLE, SZIP, VBZ, ZFP, decoder, encoder, name,
    scaleoffset, szip,
};
use crate::buffer;
use crate::datatype::Datatype;
use crate::error::{Reason, Result, ensure, error};
use crate::format::message::pipeline::FilterSpec;
use crate::parallel::Pool;

/// How many times its size a filter that pads or widens may add to a chunk. VBZ can give a byte 34 bits.
const MAX_GROWTH: u64 = 4;

impl FilterSpec {
    /// The usual name of the filter, or else the one that its writer stored.
    pub fn name(&self) -> &str {
        name(self.id).unwrap_or(if self.stored_name.is_empty() { "unnamed" } else { &self.stored_name })
    }
}

/// The filters that the user registered. They go before the built-in ones.
#[derive(Clone, Default)]
pub(crate) struct Registry(BTreeMap<u16, Arc<dyn Filter>>);

/// The results between one filter and the next.
#[derive(Default)]
pub(crate) struct Stages([Vec<u8>; 2]);

/// The filters that a chunk really passed through, in the order in which they are undone.
pub(crate) fn applied(filters: &[FilterSpec], skipped: u32) -> impl Iterator<Item = &FilterSpec> {
    filters.iter().enumerate().rev().filter(move |(index, _)| skipped >> index & 1 == 0).map(|(_, spec)| spec)
}

impl Registry {
    pub(crate) fn insert(&mut self, id: u16, filter: Arc<dyn Filter>) {
        self.0.insert(id, filter);
    }

    pub(crate) fn knows(&self, id: u16) -> bool {
        self.0.contains_key(&id) || decoder(id).is_some()
    }

    /// Decodes `stored` into the start of `output`, and returns how many bytes that gave.
    ///
    /// The blocks of a large chunk are shared among `pool`. So the caller must hold no lock that a thread of
    /// that pool may be waiting for.
    pub(crate) fn decode(
        &self,
        filters: &[FilterSpec],
        skipped: u32,
        stored: &[u8],
        output: &mut [u8],
        stages: &mut Stages,
        pool: &Pool,
    ) -> Result<usize> {
        let expected = output.len();
        // A filter may have grown the data that the next one took in. Most cannot grow it by much.
        let may_multiply =
            |spec: &FilterSpec| matches!(spec.id, BLOSC2 | VBZ | ZFP) || decoder(spec.id).is_none();
        let growth = if filters.len() > 1 && filters.iter().any(may_multiply) {
            MAX_GROWTH * expected as u64
        } else {
            expected as u64 / 4
        };
        let room = (expected as u64 + growth).max(stored.len() as u64) + 4096;
        let [previous, next] = &mut stages.0;
        // Once a filter has run, this is the length of its result in `previous`.
        let mut staged = None;
        let mut remaining = applied(filters, skipped).peekable();
        loop {
            let input = staged.map_or(stored, |length| &previous[..length]);
            let Some(spec) = remaining.next() else {
                let length = input.len().min(expected);
                output[..length].copy_from_slice(&input[..length]);
                return Ok(length);
            };
            if remaining.peek().is_none() {
                return self.undo(spec, input, output, pool);
            }
            staged = Some(self.undo(spec, input, buffer::reuse(next, room)?, pool)?);
            std::mem::swap(previous, next);
        }
    }

    fn undo(&self, spec: &FilterSpec, input: &[u8], output: &mut [u8], pool: &Pool) -> Result<usize> {
        let length = match (self.0.get(&spec.id), decoder(spec.id)) {
            (Some(filter), _) => filter.decode(&spec.parameters, input, output),
            // Some decoders are other crates', and may meet damage with a failed assertion.
            (None, Some(decode)) => {
                catch_unwind(AssertUnwindSafe(|| decode(&spec.parameters, input, output, pool)))
                    .unwrap_or_else(|_| Err(error!(Corrupt, "the decoder gave up")))
            }
            (None, None) => {
                return Err(error!(
                    Unsupported,
                    "the filter {:?} (number {}) is not available",
                    spec.name(),
                    spec.id
                )
                .with_reason(Reason::MissingFilter(spec.id)));
            }
        };
        let length =
            length.map_err(|error| error.context(spec.name()).with_reason(Reason::FilterFailed(spec.id)))?;
        ensure!(length <= output.len(), Corrupt, "the filter {:?} overran its output", spec.name());
        Ok(length)
    }
}

pub(crate) fn expect_size(found: u64, needed: u64) -> Result<()> {
    ensure!(found >= needed, Corrupt, "it holds {found} bytes where {needed} belong");
    Ok(())
}

/// Runs a chunk through its filters. Returns the result, and the mask of the filters that were skipped.
///
/// libhdf5 keeps the mask of a chunk that it rewrites at the same size, whichever filters it then
/// applies. So a filter may be skipped only where libhdf5 would skip it too.
pub(crate) fn encode(filters: &[FilterSpec], chunk: &[u8], stages: &mut Stages) -> Result<(Vec<u8>, u32)> {
    let [previous, next] = &mut stages.0;
    // Whether a filter has run, so that `previous` holds the input of the next one.
    let mut is_staged = false;
    let mut skipped = 0;
    for (index, spec) in filters.iter().enumerate() {
        let input = if is_staged { previous.as_slice() } else { chunk };
        let applies = match spec.id {
            // libhdf5 gives these no element size for variable-length types, and then always skips them.
            SHUFFLE => !spec.parameters.is_empty(),
            BITSHUFFLE => spec.parameters.len() >= 3,
            SZIP => szip::is_lossless(&spec.parameters, input),
            // After another filter, it would round bytes that are no numbers any more.
            SCALEOFFSET => !is_staged && scaleoffset::has_parameters(&spec.parameters),
            _ => true,
        };
        if !applies {
            skipped |= 1 << index;
            continue;
        }
        let encode = encoder(spec.id).ok_or_else(|| cannot_encode(spec))?;
        encode(&spec.parameters, input, next).map_err(|error| error.context(spec.name()))?;
        let is_too_long = match spec.id {
            LZF | BLOSC => next.len() >= input.len(),
            // The length that starts its stream does not count.
            SZIP => next.len() > input.len() + size_of::<u32>(),
            _ => false,
        };
        if is_too_long {
            skipped |= 1 << index;
        } else {
            std::mem::swap(previous, next);
            is_staged = true;
        }
    }
    Ok((if is_staged { previous.clone() } else { chunk.to_vec() }, skipped))
}

fn cannot_encode(spec: &FilterSpec) -> crate::Error {
    error!(
        Unsupported,
        "the filter {:?} cannot be encoded; repack with another compression first",
        spec.name()
    )
}

pub(crate) fn can_encode(id: u16) -> bool {
    encoder(id).is_some()
}

/// Refuses filters of which any cannot be encoded, or has parameters that would garble `datatype`.
pub(crate) fn expect_encodable(filters: &[FilterSpec], datatype: &Datatype) -> Result<()> {
    for spec in filters {
        if !can_encode(spec.id) {
            return Err(cannot_encode(spec));
        }
        ensure!(
            spec.id != SCALEOFFSET || !scaleoffset::would_garble(&spec.parameters, datatype),
            Corrupt,
            "damaged filter pipeline: scale-offset would round other numbers than its {datatype}"
        );
    }
    Ok(())
}
