//! Shows names that are not UTF-8 as text that can be typed in again.

use std::borrow::Cow;
use std::fmt::Write;

/// The length of `\xe4`.
const ESCAPE_SIZE: usize = 4;

/// A name or a path as text. Each byte that is not UTF-8 is written like `\xe4`.
///
/// Different names give different text: a backslash that would read as such an escape is written `\x5c`.
///
/// ```
/// assert_eq!(h5lite::escape_name(b"temp\xe4"), r"temp\xe4");
/// assert_eq!(h5lite::escape_name("größe".as_bytes()), "größe");
/// ```
pub fn escape_name(name: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(name)
        && !has_escape(name)
    {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::new();
    for chunk in name.utf8_chunks() {
        let valid = chunk.valid();
        for (at, character) in valid.char_indices() {
            match escaped_byte(&valid.as_bytes()[at..]) {
                Some(_) => escaped.push_str(r"\x5c"),
                None => escaped.push(character),
            }
        }
        for byte in chunk.invalid() {
            // Writing to a string cannot fail.
            let _ = write!(escaped, r"\x{byte:02x}");
        }
    }
    Cow::Owned(escaped)
}

/// The name or path that [`escape_name`] shows as `text`.
///
/// ```
/// assert_eq!(*h5lite::unescape_name(br"temp\xe4"), *b"temp\xe4");
/// assert_eq!(*h5lite::unescape_name(br"C:\x41"), *br"C:\x41");
/// ```
pub fn unescape_name(text: &[u8]) -> Cow<'_, [u8]> {
    if !has_escape(text) {
        return Cow::Borrowed(text);
    }
    let mut name = Vec::new();
    let mut at = 0;
    while at < text.len() {
        let byte = escaped_byte(&text[at..]);
        name.push(byte.unwrap_or(text[at]));
        at += if byte.is_some() { ESCAPE_SIZE } else { 1 };
    }
    Cow::Owned(name)
}

/// A name in quotes, for a message.
pub(crate) fn quoted(name: &[u8]) -> String {
    format!("\"{}\"", escape_name(name))
}

fn has_escape(text: &[u8]) -> bool {
    text.contains(&b'\\') && (0..text.len()).any(|at| escaped_byte(&text[at..]).is_some())
}

/// The byte that an escape at the start of `text` stands for. ASCII needs none, but for the backslash.
fn escaped_byte(text: &[u8]) -> Option<u8> {
    let [b'\\', b'x', high, low, ..] = *text else { return None };
    let byte = (char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?) as u8;
    (!byte.is_ascii() || byte == b'\\').then_some(byte)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_comes_back_from_its_text() {
        let parts: [&[u8]; 8] = [b"\\", b"x", b"e4", b"5c", b"\xe4", b"\xc3", b"\xa4", b""];
        for number in 0..parts.len().pow(5) {
            let part = |place| parts[number / parts.len().pow(place) % parts.len()];
            let name = [0, 1, 2, 3, 4].map(part).concat();
            assert_eq!(*unescape_name(escape_name(&name).as_bytes()), *name);
        }
    }
}
