//! Numbers and JSON as Python writes them, since the hashes are taken over that text.

use std::fmt::Write;

use h5lite::Result;
use serde_json::Value;

use crate::error::error;

/// Starts a string that stands for a number which JSON, or `serde_json`, cannot hold. No HDF5
/// string holds this character, so no name does.
const NUMBER_MARK: char = '\0';

/// `repr(x)`.
pub fn repr(x: f64) -> String {
    let text = with_exponent_outside(-4..16, x, &format!("{x:e}"));
    if text.contains(['.', 'e', 'n']) { text } else { text + ".0" }
}

/// `"%.9g" % x`, where -0 counts as 0.
pub fn g9(x: f64) -> String {
    with_exponent_outside(-4..9, x, &format!("{:.8e}", x + 0.0))
}

/// Lays out the digits of `scientific`, without trailing zeros.
fn with_exponent_outside(positional: std::ops::Range<i32>, x: f64, scientific: &str) -> String {
    let Some((mantissa, Ok(exponent))) = scientific.split_once('e').map(|(m, e)| (m, e.parse::<i32>()))
    else {
        return x.to_string().to_lowercase();
    };
    let (sign, digits) = (if mantissa.starts_with('-') { "-" } else { "" }, mantissa.replace(['-', '.'], ""));
    let digits = &digits[..digits.trim_end_matches('0').len().max(1)];
    let with_point = |whole: usize| match digits.split_at_checked(whole) {
        Some((whole, fraction)) if !fraction.is_empty() => format!("{sign}{whole}.{fraction}"),
        _ => format!("{sign}{digits:0<whole$}"),
    };
    match exponent {
        _ if !positional.contains(&exponent) => format!("{}e{exponent:+03}", with_point(1)),
        0.. => with_point(exponent as usize + 1),
        _ => format!("{sign}0.{}{digits}", "0".repeat((-exponent - 1) as usize)),
    }
}

/// `json.loads`, which also takes `NaN`, `Infinity` and integers of any size.
pub fn parse(text: &str) -> Result<Value> {
    let (mut standard, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(first) = rest.chars().next() {
        let is_word = |c: char| c.is_ascii_alphanumeric() || "+-.".contains(c);
        let length = match first {
            '"' => string_length(rest),
            _ => rest.find(|c| !is_word(c)).unwrap_or(rest.len()).max(first.len_utf8()),
        };
        let (token, digits) = (&rest[..length], rest[..length].trim_start_matches('-'));
        let is_huge = digits.len() > 18 && digits.bytes().all(|byte| byte.is_ascii_digit());
        if is_huge || matches!(token, "NaN" | "Infinity" | "-Infinity") {
            standard.extend(["\"\\u0000", token, "\""]);
        } else {
            standard.push_str(token);
        }
        rest = &rest[length..];
    }
    serde_json::from_str(&standard).map_err(|fault| error!(Corrupt, "this is not JSON: {fault}"))
}

fn string_length(text: &str) -> usize {
    let mut is_escaped = true;
    let end = text.bytes().position(|byte| {
        let was_escaped = is_escaped;
        is_escaped = byte == b'\\' && !was_escaped;
        byte == b'"' && !was_escaped
    });
    end.map_or(text.len(), |end| end + 1)
}

pub fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.strip_prefix(NUMBER_MARK)?.parse().ok())
}

pub fn float(x: f64) -> Value {
    if x.is_finite() { x.into() } else { format!("{NUMBER_MARK}{x}").replace("inf", "Infinity").into() }
}

/// `json.dumps(value, sort_keys=True)`.
pub fn spaced(value: &Value) -> String {
    let mut text = String::new();
    dump(value, " ", &mut text);
    text
}

/// The same without spaces.
pub fn compact(value: &Value) -> String {
    let mut text = String::new();
    dump(value, "", &mut text);
    text
}

fn dump(value: &Value, space: &str, out: &mut String) {
    let separator = |index: usize| if index == 0 { ["", ""] } else { [",", space] };
    match value {
        Value::Number(number) if number.is_f64() => out.extend(number.as_f64().map(repr)),
        Value::String(text) => match text.strip_prefix(NUMBER_MARK) {
            Some(number) => out.push_str(number),
            None => quote(text, out),
        },
        Value::Array(items) => {
            out.push('[');
            for (index, item) in items.iter().enumerate() {
                out.extend(separator(index));
                dump(item, space, out);
            }
            out.push(']');
        }
        Value::Object(members) => {
            out.push('{');
            for (index, (key, item)) in std::collections::BTreeMap::from_iter(members).into_iter().enumerate()
            {
                out.extend(separator(index));
                quote(key, out);
                out.extend([":", space]);
                dump(item, space, out);
            }
            out.push('}');
        }
        other => out.push_str(&other.to_string()),
    }
}

fn quote(text: &str, out: &mut String) {
    for c in Value::from(text).to_string().chars() {
        if c <= '~' {
            out.push(c);
        } else {
            c.encode_utf16(&mut [0; 2]).iter().for_each(|unit| _ = write!(out, "\\u{unit:04x}"));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_look_as_in_python() {
        let numbers =
            [4.0, -0.0, 1e-4, 1e-5, 1.5e16, 1e15, -1.0 / 3.0, 1_234_567_890.0, 999_999_999.6, 1e-300];
        let reprs = "4.0 -0.0 0.0001 1e-05 1.5e+16 1000000000000000.0 -0.3333333333333333 1234567890.0 \
                     999999999.6 1e-300";
        assert_eq!(numbers.map(repr).join(" "), reprs);
        assert_eq!(
            numbers.map(g9).join(" "),
            "4 0 0.0001 1e-05 1.5e+16 1e+15 -0.333333333 1.23456789e+09 1e+09 1e-300"
        );
        assert_eq!([f64::NEG_INFINITY, f64::NAN].map(|x| repr(x) + &g9(x)), ["-inf-inf", "nannan"]);
    }

    #[test]
    fn json_comes_back_as_python_wrote_it() {
        let text = r#"{"a": [3, 3.0, 1e-05, NaN, -Infinity, 123456789012345678901234567890], "b\\": "NaN \" /\b\u007f\u00e9\ud83d\ude00"}"#;
        assert_eq!(spaced(&parse(text).unwrap()), text);
        assert_eq!(number(&parse("-Infinity").unwrap()), Some(f64::NEG_INFINITY));
        assert!(parse("[1, é]").is_err() && parse("\"open").is_err());
    }
}
