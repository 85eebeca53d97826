//! Reads and writes the JSON of run bundles, whose strings may also hold lone surrogates.

use std::borrow::Cow;
use std::fmt::Write;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{mark, push_escaped, special, tokens};

/// Moves a lone surrogate to the end of the last plane for private use.
const SURROGATE_SHIFT: u32 = 0x10_f800 - 0xd800;

pub(crate) fn parse<T: DeserializeOwned>(text: &str) -> serde_json::Result<T> {
    serde_json::from_str(&mark(&shelter_surrogates(text)))
}

/// Python writes a byte that it cannot decode as half of a surrogate pair, which no Rust string can hold.
fn shelter_surrogates(text: &str) -> Cow<'_, str> {
    if !text.contains("\\ud") && !text.contains("\\uD") {
        return text.into();
    }
    let unit = |text: &str| u32::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut sheltered, mut rest) = (String::new(), text);
    while let Some(at) = rest.find('\\') {
        let (before, escape) = rest.split_at(at);
        sheltered += before;
        let (length, shelter) = match (unit(escape), escape.get(6..).and_then(unit)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => (12, None),
            (Some(half @ 0xd800..0xe000), _) => (6, char::from_u32(half + SURROGATE_SHIFT)),
            _ => (1 + usize::from(escape.starts_with("\\\\")), None),
        };
        match shelter {
            Some(shelter) => sheltered.push(shelter),
            None => sheltered += &escape[..length],
        }
        rest = &escape[length..];
    }
    (sheltered + rest).into()
}

/// Like [`parse`], for values that are only read: the special numbers become plain strings.
pub(crate) fn parse_plain(text: &str) -> serde_json::Result<Value> {
    let mut value = parse(text)?;
    unmark(&mut value);
    Ok(value)
}

pub(crate) fn unmark(value: &mut Value) {
    match value {
        Value::String(text) if special(text).is_some() => drop(text.remove(0)),
        Value::Array(items) => items.iter_mut().for_each(unmark),
        Value::Object(members) => members.values_mut().for_each(unmark),
        _ => {}
    }
}

/// One line, in ASCII.
pub(crate) fn compact(value: &impl Serialize) -> String {
    restore(&serde_json::to_string(value).expect("all keys are strings"))
}

/// Indented by two spaces, in ASCII, with a final newline.
pub(crate) fn pretty(value: &impl Serialize) -> String {
    restore(&serde_json::to_string_pretty(value).expect("all keys are strings")) + "\n"
}

/// Undoes the marks and the shelters, and escapes all that is not ASCII.
fn restore(json: &str) -> String {
    let mut text = String::with_capacity(json.len());
    for token in tokens(json) {
        let quoted = token.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        for c in quoted.and_then(special).unwrap_or(token).chars() {
            if c.is_ascii() {
                text.push(c);
            } else if let Some(half @ 0xd800..0xe000) = u32::from(c).checked_sub(SURROGATE_SHIFT) {
                write!(text, "\\u{half:04x}").expect("a string takes any text");
            } else {
                push_escaped(c, &mut text);
            }
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_python_wrote_comes_back_unchanged() {
        let text = r#"[NaN,-Infinity,"NaN","\\","\" NaN",123456789012345678901234567890,-1.5,"\u00eb\ud83d\udd25\udcb5\\udcb5"]"#;
        assert_eq!(compact(&parse::<Value>(text).unwrap()), text);
        assert_eq!(parse_plain(text).unwrap()[1], "-Infinity");
    }
}
