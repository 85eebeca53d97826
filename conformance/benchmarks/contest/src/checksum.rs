//! Sums that tell whether two libraries read the same. `speed/checksum.py` is the twin of this file.

use super::inputs::Columns;

pub trait Checksum {
    fn checksum(&self) -> u64;
}

/// Each word is weighted by its place, so that order counts.
fn of_words(words: impl Iterator<Item = u64>) -> u64 {
    words.zip((1u64..).step_by(2)).fold(0, |sum, (word, weight)| sum.wrapping_add(word.wrapping_mul(weight)))
}

fn of_floats(floats: &[f64]) -> u64 {
    of_words(floats.iter().map(|float| float.to_bits()))
}

/// Adler-32, which Python has at the speed of C.
fn of_text(text: &str) -> u64 {
    let (low, high) =
        text.bytes().map(u64::from).fold((1, 0), |(low, high), byte| (low + byte, high + low + byte));
    ((high % 65521) << 16) | (low % 65521)
}

pub fn of_texts<'a>(texts: impl Iterator<Item = &'a str>) -> u64 {
    of_words(texts.map(of_text))
}

impl Checksum for Vec<f64> {
    fn checksum(&self) -> u64 {
        of_floats(self)
    }
}

impl Checksum for String {
    fn checksum(&self) -> u64 {
        of_text(self)
    }
}

impl Checksum for Vec<String> {
    fn checksum(&self) -> u64 {
        of_texts(self.iter().map(String::as_str))
    }
}

impl Checksum for Columns {
    fn checksum(&self) -> u64 {
        let narrow = self.narrow.iter().map(|(_, column)| of_words(column.iter().map(|&value| value.into())));
        of_words(narrow.chain(self.wide.iter().map(|(_, column)| of_words(column.iter().copied()))))
    }
}

/// A sum over the values of a tree and the names that they have, in any order of visiting.
#[derive(Default)]
pub struct TreeFold(u64);

impl TreeFold {
    /// `object` is the last part of a path, and `name` is empty for the elements of a dataset.
    pub fn add_floats(&mut self, object: &str, name: &str, floats: &[f64]) {
        self.add(object, name, of_floats(floats));
    }

    pub fn add_text(&mut self, object: &str, name: &str, text: &str) {
        self.add(object, name, of_text(text));
    }

    fn add(&mut self, object: &str, name: &str, value: u64) {
        let weight = (of_text(object) * of_text(name)) | 1;
        self.0 = self.0.wrapping_add(weight.wrapping_mul(value));
    }
}

impl Checksum for TreeFold {
    fn checksum(&self) -> u64 {
        self.0
    }
}
