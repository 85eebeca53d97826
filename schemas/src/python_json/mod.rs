//! JSON as Python writes it, with bare `NaN` and `Infinity` and with integers of any size.
//!
//! serde_json has no room for those special numbers, so each is carried as a string: [`MARK`], then
//! its spelling.

#[cfg(feature = "bundle")]
mod documents;

use std::borrow::Cow;
use std::fmt::Write;

use serde_json::Value;

#[cfg(feature = "bundle")]
pub(crate) use documents::{compact, parse, parse_plain, pretty, unmark};

/// Unicode sets this character aside for a program's own use.
const MARK: char = '\u{fdd0}';

/// Turns Python's JSON into standard JSON, in which each special number is a marked string.
pub(crate) fn mark(text: &str) -> Cow<'_, str> {
    if !tokens(text).any(is_special) {
        return text.into();
    }
    let mut marked = String::with_capacity(text.len());
    for token in tokens(text) {
        if is_special(token) {
            write!(marked, "\"{MARK}{token}\"").expect("a string takes any text");
        } else {
            marked.push_str(token);
        }
    }
    marked.into()
}

/// The spelling of the special number that a string stands for.
pub(crate) fn special(text: &str) -> Option<&str> {
    text.strip_prefix(MARK).filter(|word| is_special(word))
}

pub(crate) fn from_float(value: f64) -> Value {
    match value {
        f64::INFINITY => format!("{MARK}Infinity").into(),
        f64::NEG_INFINITY => format!("{MARK}-Infinity").into(),
        _ if value.is_nan() => format!("{MARK}NaN").into(),
        _ => value.into(),
    }
}

pub(crate) fn to_float(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| special(value.as_str()?)?.parse().ok())
}

/// Adds `c` as `\uXXXX`, or as two of those, which is how Python keeps JSON in ASCII.
pub(crate) fn push_escaped(c: char, out: &mut String) {
    for unit in c.encode_utf16(&mut [0; 2]) {
        write!(out, "\\u{unit:04x}").expect("a string takes any text");
    }
}

fn is_special(word: &str) -> bool {
    let digits = word.strip_prefix('-').unwrap_or(word);
    // Every integer of up to 18 digits fits in 64 bits.
    let is_long_integer = digits.len() > 18 && digits.bytes().all(|byte| byte.is_ascii_digit());
    let is_huge = is_long_integer && word.parse::<i64>().is_err() && word.parse::<u64>().is_err();
    is_huge || word == "NaN" || digits == "Infinity"
}

/// Splits JSON into whole strings, whole words and numbers, and the single characters between them.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    let is_word = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '+' | '.');
    std::iter::from_fn(move || {
        let length = match rest.chars().next()? {
            '"' => string_length(rest),
            first if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
            first => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        rest = after;
        Some(token)
    })
}

/// The length of the string that `text` starts with, quotes included. One that is never closed takes all.
fn string_length(text: &str) -> usize {
    let mut is_escaped = false;
    for (at, byte) in text.bytes().enumerate().skip(1) {
        if byte == b'"' && !is_escaped {
            return at + 1;
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    text.len()
}
