//! Small pieces of text, for messages and descriptions.

use h5lite::{Object, Value};

/// Cuts `text` after `length` characters, and marks the cut.
pub fn shorten(mut text: String, length: usize) -> String {
    if let Some((end, _)) = text.char_indices().nth(length) {
        text.replace_range(end.., "...");
    }
    text
}

/// With commas between the thousands.
pub fn grouped(number: u64) -> String {
    let mut digits = number.to_string();
    for comma in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(comma, ',');
    }
    digits
}

/// A number with its noun: `1 group`, `2 groups`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

pub fn join(items: impl IntoIterator<Item: ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// Whether this is a control character, or one that reorders the text around it when it is shown.
pub fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// An attribute such as `units`, if it is one piece of text.
pub fn text_attribute(object: &Object, name: &str) -> Option<String> {
    match object.attr(name).ok()?.read_scalar().ok()? {
        Value::String(text) => Some(text),
        // Old programs write Å, µ and ° in Latin-1.
        Value::Bytes(bytes) => Some(bytes.into_iter().map(char::from).collect()),
        _ => None,
    }
}
