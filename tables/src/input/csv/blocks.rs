//! Cuts the text of the rows into blocks of whole records, which can be read side by side.

use memchr::{memchr, memchr_iter, memrchr};

use super::cell;
use super::encoding::Text;
use super::split::{Separator, trim};
use crate::Result;
use crate::error::bail;

/// A quote that is still open after so many bytes is taken for one that is never closed.
const MAX_RECORD_BYTES: usize = 256 << 20;

pub struct TextBlock {
    pub bytes: Vec<u8>,
    pub first_line: u64,
    /// How many blank lines and comments stand just before it, as far as that matters.
    pub gap: u64,
    /// Whether its last line is that of the file, and has no line end.
    pub ends_within_line: bool,
}

pub struct TextBlocks {
    text: Text,
    separator: Separator,
    gap: u64,
    has_failed: bool,
}

impl TextBlocks {
    /// The blocks of what has not been taken of `text`.
    pub fn new(text: Text, separator: Separator) -> Self {
        Self { text, separator, gap: 0, has_failed: false }
    }

    fn read(&mut self) -> Result<Option<TextBlock>> {
        let mut length = 0;
        let mut tried = 0;
        while length == 0 {
            let has_more = self.text.read_more()?;
            let unread = self.text.unread();
            if unread.is_empty() && !has_more {
                return Ok(None);
            }
            // Searching a long record only when it has doubled keeps the time linear.
            if !has_more || unread.len() >= 2 * tried {
                tried = unread.len();
                length = self.whole_records(unread);
            }
            let is_quoted = || memchr_iter(b'\n', unread).next().is_some();
            if length == 0 && (!has_more || (unread.len() > MAX_RECORD_BYTES && is_quoted())) {
                bail!(Malformed, "line {}: a quote is never closed", self.text.line());
            }
        }
        let first_line = self.text.line();
        let bytes = self.text.take(length);
        let gap = std::mem::replace(&mut self.gap, gap_at_end(&bytes, self.separator));
        Ok(Some(TextBlock { bytes, first_line, gap, ends_within_line: self.text.has_ended_within_line() }))
    }

    fn whole_records(&self, text: &[u8]) -> usize {
        let after_last_line = |text: &[u8]| memrchr(b'\n', text).map_or(0, |last| last + 1);
        let mut length = 0;
        while let Some(quote) = memchr(b'"', &text[length..]) {
            length += after_last_line(&text[length..length + quote]);
            match self.separator.record_end(&text[length..]) {
                Some(end) => length += end + 1,
                None => return length,
            }
        }
        length + after_last_line(&text[length..])
    }
}

fn gap_at_end(bytes: &[u8], separator: Separator) -> u64 {
    let mut gap = 0;
    for line in bytes[..bytes.len() - 1].rsplit(|&byte| byte == b'\n').take(2) {
        let line = String::from_utf8_lossy(line);
        if cell::is_comment(&line, separator) || cell::is_marker(&line) {
            return 2;
        }
        if !separator.cells(trim(&line)).iter().all(|cell| cell.is_empty()) {
            break;
        }
        gap += 1;
    }
    gap
}

impl Iterator for TextBlocks {
    type Item = Result<TextBlock>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_failed {
            return None;
        }
        let block = self.read();
        self.has_failed = block.is_err();
        block.transpose()
    }
}
