//! Makes text from a file safe and short enough to show.

use std::borrow::Cow;

pub use labarc_schemas::describe::text::{count, grouped, join, shorten};
use labarc_tables::text::is_control;

/// Writes control characters as Rust does: `\n`, `\u{1b}`.
pub fn escape(text: &str) -> Cow<'_, str> {
    escape_where(text, is_control)
}

/// Like [`escape`], but keeps lines and tabs.
pub fn escape_document(text: &str) -> Cow<'_, str> {
    escape_where(text, |c| is_control(c) && !matches!(c, '\n' | '\t'))
}

fn escape_where(text: &str, is_unsafe: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.contains(&is_unsafe) {
        return text.into();
    }
    let mut escaped = String::new();
    for c in text.chars() {
        if is_unsafe(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) }
    }
    escaped.into()
}

/// A number with up to six significant digits.
pub fn number(x: f64) -> String {
    number_within(x, f64::NAN)
}

/// A number with six significant digits, or as many more as show the first two of `uncertainty`.
pub fn number_within(x: f64, uncertainty: f64) -> String {
    let needed = x.abs().log10().floor() - uncertainty.log10().floor() + 1.0;
    let places = if needed.is_finite() { needed.clamp(5.0, 16.0) as usize } else { 5 };
    let rounded: f64 = format!("{x:.places$e}").parse().unwrap_or(x);
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
