//! Finds the encoding of a text file, and reads it as UTF-8 with line feeds.

use std::fs::File;
use std::io::{Read, Take};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use memchr::{memchr, memchr_iter, memchr2_iter};

use crate::Result;
use crate::error::{bail, ensure};
use crate::input::Input;

/// How much is read at a time. This much text and its values fit a processor's cache.
pub const READ_BYTES: usize = 512 << 10;
/// DOS marks the end of a file with this byte.
const END_MARK: u8 = 0x1a;

/// The encoding that the file or the user names, or that its first bytes leave no doubt of.
pub fn evident(input: &Input, given: Option<&'static Encoding>) -> Result<Option<&'static Encoding>> {
    let start = input.first_bytes()?;
    let marked = Encoding::for_bom(&start).map(|(encoding, _)| encoding);
    Ok(marked.or(given).or_else(|| unmarked_utf16(&start)))
}

/// Digits and delimiters leave every other byte of UTF-16 zero.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let even = zeros(0);
    let odd = zeros(1);
    // A power cut leaves a run of zeros, which has as many of both.
    (even.abs_diff(odd) > start.len() / 16).then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

/// Any bytes are valid Windows-1252, so other encodings show only in what comes out. Returns the first
/// line that is not ASCII.
pub fn expect_western(input: &Input) -> Result<u64> {
    let mut text = Text::new(input, WINDOWS_1252)?;
    let mut first = None;
    while let Some((number, line)) = text.next_line()? {
        if !line.is_ascii() {
            let mut runs = line.split(|c: char| c.is_ascii() || c.is_whitespace());
            let has_foreign_word = runs.any(|run| run.chars().count() > 3);
            let is_utf8 = str::from_utf8(&WINDOWS_1252.encode(line).0).is_ok();
            ensure!(
                !has_foreign_word,
                WrongEncoding,
                "line {number} seems to be neither UTF-8 nor Windows-1252"
            );
            ensure!(!is_utf8, WrongEncoding, "line {number} is UTF-8, but other lines are not");
            first.get_or_insert(number);
        }
    }
    Ok(first.unwrap_or(1))
}

/// The text of a file, which always ends with a line feed.
pub struct Text {
    bytes: Take<File>,
    /// UTF-8 needs none, and is checked only where it is used, on any thread.
    decoder: Option<Decoder>,
    /// What was read. The part from `start` on has not been taken.
    buffer: Vec<u8>,
    start: usize,
    /// The number of the line at `start`.
    line: u64,
    follows_return: bool,
    is_all_read: bool,
    lacks_last_line_feed: bool,
}

impl Text {
    pub fn new(input: &Input, encoding: &'static Encoding) -> Result<Self> {
        let mut text = Self {
            bytes: input.bytes()?,
            decoder: (encoding != UTF_8).then(|| encoding.new_decoder_with_bom_removal()),
            buffer: Vec::new(),
            start: 0,
            line: 1,
            follows_return: false,
            is_all_read: false,
            lacks_last_line_feed: false,
        };
        text.read_more()?;
        if text.buffer.starts_with("\u{feff}".as_bytes()) {
            text.start = '\u{feff}'.len_utf8();
        }
        Ok(text)
    }

    /// The number of the first line that has not been taken.
    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn unread(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Whether all is taken, and the file ended in the middle of a line.
    pub fn has_ended_within_line(&self) -> bool {
        self.lacks_last_line_feed && self.unread().is_empty()
    }

    /// The next line with its number, and without its line feed.
    pub fn next_line(&mut self) -> Result<Option<(u64, &str)>> {
        let mut searched = 0;
        let length = loop {
            if let Some(at) = memchr(b'\n', &self.unread()[searched..]) {
                break searched + at;
            }
            searched = self.unread().len();
            if !self.read_more()? {
                return Ok(None);
            }
        };
        let start = self.start;
        self.start += length + 1;
        self.line += 1;
        Ok(Some((self.line - 1, checked(&self.buffer[start..start + length], self.line - 1)?)))
    }

    /// Takes the first `length` bytes of what is [unread](Self::unread), which are whole lines.
    pub fn take(&mut self, length: usize) -> Vec<u8> {
        let rest = self.buffer.split_off(self.start + length);
        let mut taken = std::mem::replace(&mut self.buffer, rest);
        taken.drain(..std::mem::take(&mut self.start));
        self.line += memchr_iter(b'\n', &taken).count() as u64;
        taken
    }

    /// Adds to what is unread. Returns whether there was more to read.
    pub fn read_more(&mut self) -> Result<bool> {
        if self.is_all_read {
            return Ok(false);
        }
        self.buffer.drain(..std::mem::take(&mut self.start));
        let old_length = self.buffer.len();
        self.buffer.reserve(READ_BYTES + 1);
        let read = (&mut self.bytes).take(READ_BYTES as u64).read_to_end(&mut self.buffer)?;
        self.is_all_read = read < READ_BYTES;
        let mut malformed = None;
        if let Some(decoder) = &mut self.decoder {
            let mut decoded = String::with_capacity(3 * read + 16);
            let bytes = &self.buffer[old_length..];
            let (outcome, _) =
                decoder.decode_to_string_without_replacement(bytes, &mut decoded, self.is_all_read);
            malformed = matches!(outcome, DecoderResult::Malformed(..)).then(|| decoder.encoding().name());
            self.buffer.truncate(old_length);
            self.buffer.extend_from_slice(decoded.as_bytes());
        }
        self.unify_line_ends(old_length);
        let line_at = |at: usize| self.line + memchr_iter(b'\n', &self.buffer[..at]).count() as u64;
        if let Some(at) = memchr(0, &self.buffer[old_length..]) {
            let formats = "text in UTF-8 or UTF-16, Parquet, Arrow or .npy";
            bail!(Unsupported, "line {} has a NUL, so this is not {formats}", line_at(old_length + at));
        }
        if let Some(encoding) = malformed {
            bail!(WrongEncoding, "line {} is not {encoding}", line_at(self.buffer.len()));
        }
        if self.is_all_read && self.buffer.last().is_some_and(|&last| last != b'\n') {
            self.buffer.push(b'\n');
            self.lacks_last_line_feed = true;
        }
        Ok(true)
    }

    /// Turns each line end from `start` on into one line feed.
    fn unify_line_ends(&mut self, start: usize) {
        let new = &self.buffer[start..];
        let mut from = usize::from(self.follows_return && new.first() == Some(&b'\n'));
        self.follows_return = new.last() == Some(&b'\r');
        let mut places = memchr2_iter(b'\r', END_MARK, new).peekable();
        if from == 0 && places.peek().is_none() {
            return;
        }
        let mut unified = Vec::with_capacity(new.len());
        for at in places {
            unified.extend_from_slice(&new[from..at]);
            if new[at] == b'\r' && new.get(at + 1) != Some(&b'\n') {
                unified.push(b'\n');
            }
            from = at + 1;
        }
        unified.extend_from_slice(&new[from..]);
        self.buffer.truncate(start);
        self.buffer.append(&mut unified);
    }
}

/// The bytes as text, of which the first line has the number `line`.
pub fn checked(bytes: &[u8], line: u64) -> Result<&str> {
    match str::from_utf8(bytes) {
        Ok(text) => Ok(text),
        Err(fault) => {
            let line = line + memchr_iter(b'\n', &bytes[..fault.valid_up_to()]).count() as u64;
            bail!(WrongEncoding, "line {line} is not UTF-8")
        }
    }
}
