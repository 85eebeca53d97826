//! Finds out from a sample whether shuffling helps a compressor.
//!
//! It does where neighbouring numbers are close. It harms where whole values repeat, as the few levels
//! of a converter do once they are scaled to floats.

use crate::error::Result;
use crate::filter::SHUFFLE;
use crate::filter::pipeline::{self, Stages};
use crate::format::message::pipeline::FilterSpec;

/// How much of a chunk is tried. This is several times as far as deflate looks back.
const SAMPLE_SIZE: usize = 128 << 10;

pub(super) struct ShuffleTrial {
    element_size: usize,
    shuffled: Candidate,
    plain: Candidate,
    stages: Stages,
}

struct Candidate {
    filters: Vec<FilterSpec>,
    encoded_size: usize,
}

impl ShuffleTrial {
    /// How many chunks are worth trying.
    pub(super) const SAMPLES: usize = 4;

    pub(super) fn new(filters: &[FilterSpec], element_size: usize) -> Self {
        let others = filters.iter().filter(|spec| spec.id != SHUFFLE).cloned().collect();
        Self {
            element_size,
            shuffled: Candidate { filters: filters.to_vec(), encoded_size: 0 },
            plain: Candidate { filters: others, encoded_size: 0 },
            stages: Stages::default(),
        }
    }

    pub(super) fn add(&mut self, chunk: &[u8]) -> Result<()> {
        let sample = &chunk[..chunk.len().min(SAMPLE_SIZE.next_multiple_of(self.element_size))];
        for candidate in [&mut self.shuffled, &mut self.plain] {
            let (encoded, _) = pipeline::encode(&candidate.filters, sample, &mut self.stages)?;
            candidate.encoded_size += encoded.len();
        }
        Ok(())
    }

    /// Shuffle stays unless it clearly loses, since it mostly helps with the data that follows.
    pub(super) fn better_filters(self) -> Vec<FilterSpec> {
        let margin = self.plain.encoded_size / 50 + 16;
        if self.shuffled.encoded_size > self.plain.encoded_size + margin {
            self.plain.filters
        } else {
            self.shuffled.filters
        }
    }
}
