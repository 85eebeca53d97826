//! Finds the encoding of a text file, and reads it as UTF-8 with line feeds.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{ensure, error};
use crate::input::first_bytes;
use crate::warning::Warn;
use crate::{Result, Warning};

pub struct TextFile {
    path: PathBuf,
    encoding: &'static Encoding,
}

impl TextFile {
    pub fn open(path: &Path, given: Option<&'static Encoding>, warn: Warn) -> Result<Self> {
        let with = |encoding| Self { path: path.to_owned(), encoding };
        let start = first_bytes(path)?;
        let marked = Encoding::for_bom(&start).map(|(encoding, _)| encoding);
        if let Some(encoding) = marked.or(given).or_else(|| unmarked_utf16(&start)) {
            return Ok(with(encoding));
        }
        match io::copy(&mut with(UTF_8).reader()?, &mut io::sink()) {
            Ok(_) => Ok(with(UTF_8)),
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                with(WINDOWS_1252).expect_western(warn)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Any bytes are valid Windows-1252, so other encodings show only in what comes out.
    fn expect_western(self, warn: Warn) -> Result<Self> {
        let mut first = None;
        for (number, line) in (1u64..).zip(self.reader()?.lines()) {
            let line = line?;
            if !line.is_ascii() {
                let has_foreign_word = line
                    .split(|c: char| c.is_ascii() || c.is_whitespace())
                    .any(|run| run.chars().count() > 3);
                let is_utf8 = str::from_utf8(&WINDOWS_1252.encode(&line).0).is_ok();
                ensure!(
                    !has_foreign_word,
                    WrongEncoding,
                    "line {number} seems to be neither UTF-8 nor Windows-1252"
                );
                ensure!(!is_utf8, WrongEncoding, "line {number} is UTF-8, but other lines are not");
                first.get_or_insert(number);
            }
        }
        warn(Warning::AssumedEncoding { path: self.path.clone(), line: first.unwrap_or(1) });
        Ok(self)
    }

    /// The text, which always ends with a line feed.
    pub fn reader(&self) -> io::Result<impl BufRead + use<>> {
        Ok(BufReader::new(Decoded {
            bytes: BufReader::new(File::open(&self.path)?),
            decoder: Some(self.encoding.new_decoder_with_bom_removal()),
            text: Cursor::default(),
            line: 1,
            follows_return: false,
        }))
    }
}

/// Digits and delimiters leave every other byte of UTF-16 zero.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let even = zeros(0);
    let odd = zeros(1);
    (even.max(odd) > start.len() / 16).then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

struct Decoded {
    bytes: BufReader<File>,
    /// `None` at the end of the file.
    decoder: Option<Decoder>,
    text: Cursor<Vec<u8>>,
    line: u64,
    follows_return: bool,
}

impl Decoded {
    fn refill(&mut self, mut decoder: Decoder) -> io::Result<()> {
        let bytes = self.bytes.fill_buf()?;
        let is_last = bytes.is_empty();
        let mut decoded = String::with_capacity(3 * bytes.len() + 16);
        let (outcome, used) = decoder.decode_to_string_without_replacement(bytes, &mut decoded, is_last);
        self.bytes.consume(used);
        let mut text = self.with_line_feeds(decoded)?;
        if let DecoderResult::Malformed(..) = outcome {
            let error = error!(WrongEncoding, "line {} is not {}", self.line, decoder.encoding().name());
            return Err(io::Error::new(io::ErrorKind::InvalidData, error));
        }
        if is_last {
            text.push(b'\n');
        } else {
            self.decoder = Some(decoder);
        }
        self.text = Cursor::new(text);
        Ok(())
    }

    fn with_line_feeds(&mut self, decoded: String) -> io::Result<Vec<u8>> {
        let mut text = Vec::with_capacity(decoded.len());
        for byte in decoded.bytes() {
            match byte {
                b'\n' if self.follows_return => {}
                b'\r' | b'\n' => {
                    text.push(b'\n');
                    self.line += 1;
                }
                0 => {
                    let formats = "CSV in UTF-8 or UTF-16, Parquet, Arrow or .npy";
                    let error = error!(Unsupported, "line {} has a NUL, so this is not {formats}", self.line);
                    return Err(io::Error::other(error));
                }
                // DOS marks the end of a file with this byte.
                0x1a => {}
                _ => text.push(byte),
            }
            self.follows_return = byte == b'\r';
        }
        Ok(text)
    }
}

impl Read for Decoded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.text.fill_buf()?.is_empty()
            && let Some(decoder) = self.decoder.take()
        {
            self.refill(decoder)?;
        }
        self.text.read(buffer)
    }
}
