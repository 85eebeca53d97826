//! Many strings in one buffer.

use std::fmt;

use crate::buffer;
use crate::error::{Result, error};

/// Many strings in one buffer, from [`View::read_strings`](crate::View::read_strings).
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Strings {
    text: String,
    ends: Vec<usize>,
}

impl Strings {
    /// The number of strings.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The string at `index`, if there are that many.
    pub fn get(&self, index: usize) -> Option<&str> {
        (index < self.len()).then(|| &self[index])
    }

    /// The strings, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + DoubleEndedIterator {
        (0..self.len()).map(|index| &self[index])
    }
}

impl std::ops::Index<usize> for Strings {
    type Output = str;

    fn index(&self, index: usize) -> &str {
        &self.text[start(&self.ends, index)..self.ends[index]]
    }
}

impl fmt::Debug for Strings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

fn start(ends: &[usize], index: usize) -> usize {
    index.checked_sub(1).map_or(0, |previous| ends[previous])
}

/// Collects bytes, to check them as UTF-8 all at once.
pub(super) struct StringsBuilder {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl StringsBuilder {
    pub(super) fn new(count: u64) -> Result<Self> {
        Ok(Self { bytes: Vec::new(), ends: buffer::with_capacity(count)? })
    }

    #[inline]
    pub(super) fn push(&mut self, text: &[u8]) -> Result<()> {
        // A vector grows by doubling, so the error names twice its present size.
        self.bytes.try_reserve(text.len()).map_err(|_| buffer::out_of_memory(self.bytes.len() as u64, 2))?;
        self.bytes.extend_from_slice(text);
        self.ends.push(self.bytes.len());
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Strings> {
        let Self { bytes, ends } = self;
        let bytes = match String::from_utf8(bytes) {
            // Two invalid strings can join into one valid character, so each end is checked too.
            Ok(text) if ends.iter().all(|&end| text.is_char_boundary(end)) => {
                return Ok(Strings { text, ends });
            }
            Ok(text) => text.into_bytes(),
            Err(invalid) => invalid.into_bytes(),
        };
        let valid = (0..ends.len())
            .take_while(|&index| str::from_utf8(&bytes[start(&ends, index)..ends[index]]).is_ok());
        Err(error!(
            Conversion(InexactValue),
            "string {} is not UTF-8; read it as a `Value` to get its bytes",
            valid.count()
        ))
    }
}
