//! JSON as Python writes it, with bare `NaN` and `Infinity` and with integers of any size.
//!
//! serde_json has no room for those, so each is carried as a string: [`MARK`], then its spelling.

use std::borrow::Cow;
use std::fmt::Write;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// Unicode sets this character aside for a program's own use.
const MARK: char = '\u{fdd0}';
/// Moves a lone surrogate to the end of the last plane for private use.
const SURROGATE_SHIFT: u32 = 0x10_f800 - 0xd800;

pub(super) fn parse<T: DeserializeOwned>(text: &str) -> serde_json::Result<T> {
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
pub(super) fn parse_plain(text: &str) -> serde_json::Result<Value> {
    parse(text).map(|mut value| {
        unmark(&mut value);
        value
    })
}

pub(super) fn unmark(value: &mut Value) {
    match value {
        Value::String(text) if special(text).is_some() => drop(text.remove(0)),
        Value::Array(items) => items.iter_mut().for_each(unmark),
        Value::Object(members) => members.values_mut().for_each(unmark),
        _ => {}
    }
}

/// The spelling of the special number that a string stands for.
pub(super) fn special(text: &str) -> Option<&str> {
    text.strip_prefix(MARK).filter(|word| is_special(word))
}

pub(super) fn from_float(value: f64) -> Value {
    match value {
        f64::INFINITY => format!("{MARK}Infinity").into(),
        f64::NEG_INFINITY => format!("{MARK}-Infinity").into(),
        _ if value.is_nan() => format!("{MARK}NaN").into(),
        _ => value.into(),
    }
}

pub(super) fn to_float(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| special(value.as_str()?)?.parse().ok())
}

/// One line, in ASCII.
pub(super) fn compact(value: &impl Serialize) -> String {
    restore(&serde_json::to_string(value).expect("all keys are strings"))
}

/// Indented by two spaces, in ASCII, with a final newline.
pub(super) fn pretty(value: &impl Serialize) -> String {
    restore(&serde_json::to_string_pretty(value).expect("all keys are strings")) + "\n"
}

fn is_special(word: &str) -> bool {
    let digits = word.strip_prefix('-').unwrap_or(word);
    let is_integer = digits.len() > 18 && digits.bytes().all(|byte| byte.is_ascii_digit());
    let is_huge = is_integer && word.parse::<i64>().is_err() && word.parse::<u64>().is_err();
    is_huge || word == "NaN" || digits == "Infinity"
}

/// Splits JSON into whole strings, whole words and numbers, and the single characters between them.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    let is_word = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '+' | '.');
    std::iter::from_fn(move || {
        let length = match rest.chars().next()? {
            '"' => {
                let mut is_escaped = true;
                let closing = rest.bytes().position(|byte| {
                    let closes = byte == b'"' && !is_escaped;
                    is_escaped = byte == b'\\' && !is_escaped;
                    closes
                });
                closing.map_or(rest.len(), |at| at + 1)
            }
            first if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
            first => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        rest = after;
        Some(token)
    })
}

fn mark(text: &str) -> Cow<'_, str> {
    if !tokens(text).any(is_special) {
        return text.into();
    }
    let marked =
        |token| if is_special(token) { Cow::from(format!("\"{MARK}{token}\"")) } else { token.into() };
    tokens(text).map(marked).collect::<String>().into()
}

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
                for unit in c.encode_utf16(&mut [0; 2]) {
                    write!(text, "\\u{unit:04x}").expect("a string takes any text");
                }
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
