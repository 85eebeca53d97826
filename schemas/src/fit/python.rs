//! Numbers and JSON as Python writes them, since the hashes are taken over that text.

use h5lite::Result;
use serde_json::Value;

use crate::error::error;
use crate::python_json;
pub(crate) use crate::python_json::{from_float as float, to_float as number};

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
    serde_json::from_str(&python_json::mark(text))
        .map_err(|fault| error!(Corrupt, "this is not JSON: {fault}"))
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
        Value::String(text) => match python_json::special(text) {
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
            python_json::push_escaped(c, out);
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
