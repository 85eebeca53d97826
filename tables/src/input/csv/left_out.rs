//! The lines of a file that are no part of its table.

use std::fmt::Write;
use std::ops::RangeInclusive;

use crate::{TextPart, Warning};

/// Beyond this the text of a part is not kept, so that memory does not grow with the file.
const MAX_TEXT_BYTES: usize = 4 << 20;
/// How many runs of lines a warning lists.
const MAX_RUNS: usize = 8;

/// The lines of one part.
#[derive(Clone, Debug)]
pub struct LeftOut {
    pub part: TextPart,
    /// Each comment has the number of its line in front.
    pub text: String,
    runs: Vec<RangeInclusive<u64>>,
    count: u64,
    is_kept_whole: bool,
}

impl LeftOut {
    pub(super) fn new(part: TextPart) -> Self {
        Self { part, text: String::new(), runs: Vec::new(), count: 0, is_kept_whole: true }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub(super) fn add(&mut self, line: u64, text: &str) {
        self.count += 1;
        // A preamble or a footer is one run, whatever blank lines it has.
        let is_one_run = self.part != TextPart::Comments;
        let is_full = self.runs.len() == MAX_RUNS;
        match self.runs.last_mut() {
            Some(run) if is_one_run || *run.end() + 1 == line => *run = *run.start()..=line,
            _ if is_full => {}
            _ => self.runs.push(line..=line),
        }
        self.is_kept_whole &= self.text.len() + text.len() <= MAX_TEXT_BYTES;
        if !self.is_kept_whole {
            return;
        }
        if !self.text.is_empty() {
            self.text.push('\n');
        }
        if !is_one_run {
            write!(self.text, "line {line}: ").expect("a string takes any text");
        }
        self.text.push_str(text.trim_end());
    }

    pub(super) fn warning(&self) -> Warning {
        Warning::LeftOut {
            part: self.part,
            lines: self.runs.clone(),
            count: self.count,
            is_kept_whole: self.is_kept_whole,
        }
    }
}
