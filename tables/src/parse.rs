//! Numbers and booleans from text, exactly or not at all.

use std::borrow::Cow;

use h5lite::Datatype;
use half::f16;

use crate::Result;
use crate::error::{bail, ensure, error};

/// An `f64` holds every integer below this.
pub(crate) const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

#[derive(Clone, Copy)]
pub enum Precision {
    Half,
    Single,
    Double,
}

impl Precision {
    /// That of a float type.
    pub fn of(datatype: &Datatype) -> Self {
        match datatype.size() {
            2 => Self::Half,
            4 => Self::Single,
            _ => Self::Double,
        }
    }
}

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}

pub fn boolean(text: &str) -> Result<bool> {
    match boolean_word(text) {
        Some(value) => Ok(value),
        None if matches!(text, "0" | "1") => Ok(text == "1"),
        None => bail!(Mismatch, "it is neither true nor false"),
    }
}

pub(crate) fn boolean_word(text: &str) -> Option<bool> {
    if text.eq_ignore_ascii_case("true") {
        Some(true)
    } else if text.eq_ignore_ascii_case("false") {
        Some(false)
    } else {
        None
    }
}

pub fn integer(text: &str) -> Result<i128> {
    whole_number(text).ok_or_else(|| error!(Mismatch, "it is not a whole number that fits"))
}

/// Also takes `3.0`, as programs write whole numbers that have been through a float.
fn whole_number(text: &str) -> Option<i128> {
    let whole = text.split_once('.').filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'));
    whole.map_or(text, |(whole, _)| whole).parse().ok()
}

/// The nearest float, unless that is infinite or changes a 64-bit integer.
pub fn float(text: &str, precision: Precision) -> Result<f64> {
    let nearest = match precision {
        Precision::Half => text.parse().map(|value| f16::from_f64(value).into()),
        Precision::Single => text.parse::<f32>().map(f64::from),
        Precision::Double => text.parse(),
    };
    let nearest: f64 = nearest.map_err(|_| error!(Mismatch, "it is not a number"))?;
    ensure!(nearest.is_finite() || !has_digit(text), Mismatch, "it is too large for the float type");
    // The shortest digits of a narrow float may end in `.0` without being exact.
    let whole = if matches!(precision, Precision::Double) { whole_number(text) } else { text.parse().ok() };
    let whole = whole.filter(|whole| whole.unsigned_abs() <= u64::MAX.into());
    ensure!(whole.is_none_or(|whole| whole == nearest as i128), Mismatch, "a float would round this integer");
    Ok(nearest)
}

pub(crate) fn has_digit(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit())
}

/// What spreadsheets, R, SQL and Python write where a number is missing.
pub(crate) fn is_usual_gap(text: &str) -> bool {
    ["", "NA", "N/A", "#N/A", "null", "None"].iter().any(|marker| text.eq_ignore_ascii_case(marker))
}

/// Also what Origin, SAS, pandas and people write, Fortran's stars for a number that does not fit, and
/// the errors of spreadsheets in any language, such as `#DIV/0!` and `#WERT!`.
pub(crate) fn means_missing(text: &str) -> bool {
    const MARKERS: [&str; 15] =
        ["-", "--", "---", "–", "—", ".", "?", "n.a.", "<NA>", "NaT", "\\N", "missing", "#NV", "#N/D", "#NA"];
    let is_error = text.starts_with('#')
        && text.ends_with(['!', '?'])
        && !text.contains(char::is_lowercase)
        && !text.contains(' ');
    let is_overflow = text.len() > 2 && text.bytes().all(|byte| byte == b'*');
    is_usual_gap(text)
        || is_error
        || is_overflow
        || MARKERS.iter().any(|marker| text.eq_ignore_ascii_case(marker))
}

impl DecimalMark {
    pub(crate) const BOTH: [Self; 2] = [Self::Point, Self::Comma];

    /// The mark itself, and the other one, which may stand between thousands.
    pub(crate) fn signs(self) -> (char, char) {
        if self == Self::Point { ('.', ',') } else { (',', '.') }
    }

    /// A number as Rust spells it, or `None` if `text` is no number with this mark.
    pub(crate) fn normalize(self, text: &str) -> Option<Cow<'_, str>> {
        if let Some(word) = non_finite(text) {
            return Some(Cow::Borrowed(word));
        }
        // Most words end here, which spares them the work below.
        if !text.starts_with(|c: char| c.is_ascii_digit() || "+-.,\u{2212}\u{2013}iInN".contains(c)) {
            return None;
        }
        let (mark, thousands) = self.signs();
        let is_plain = |byte: u8| {
            byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-') || (byte, mark) == (b'.', '.')
        };
        let number = if text.bytes().all(is_plain) {
            Cow::Borrowed(text)
        } else {
            let text = text.replace(['\u{2212}', '\u{2013}'], "-");
            let (sign, digits) = text.split_at(usize::from(text.starts_with(['+', '-'])));
            let (whole, fraction) = digits.split_once(mark).unzip();
            let whole = without_groups(whole.unwrap_or(digits), thousands)?;
            Cow::Owned([sign, &whole, fraction.map_or("", |_| "."), fraction.unwrap_or("")].concat())
        };
        if number.parse::<f64>().is_ok() {
            return Some(number);
        }
        with_usual_exponent(&number).filter(|number| number.parse::<f64>().is_ok()).map(Cow::Owned)
    }
}

/// NaN and the infinities as C libraries and people spell them: `-nan(ind)`, `1.#QNAN`, `-1.#INF00`, `∞`.
fn non_finite(text: &str) -> Option<&'static str> {
    let unsigned = text.strip_prefix(['+', '-', '\u{2212}']).unwrap_or(text);
    let infinity = if unsigned.len() == text.len() || text.starts_with('+') { "inf" } else { "-inf" };
    if let Some(word) = unsigned.strip_prefix("1.#").or(unsigned.strip_prefix("1,#")) {
        return match word.trim_end_matches(|c: char| c.is_ascii_digit() || matches!(c, 'e' | 'E' | '+')) {
            "INF" => Some(infinity),
            "IND" | "QNAN" | "SNAN" => Some("NaN"),
            _ => None,
        };
    }
    let has_payload =
        unsigned.ends_with(')') && unsigned.get(..4).is_some_and(|it| it.eq_ignore_ascii_case("nan("));
    match unsigned {
        "∞" => Some(infinity),
        "NaNQ" | "NaNS" | "qnan" | "snan" => Some("NaN"),
        _ => has_payload.then_some("NaN"),
    }
}

/// Respells Fortran's `1.5D+03` and `1.5-100`, Mathematica's `1.5*^3`, and `1.5×10^3`.
fn with_usual_exponent(number: &str) -> Option<String> {
    let spelled_out = ["*^", "×10^", "x10^", "*10^"].into_iter().find_map(|times| number.split_once(times));
    // Without a point or a sign, `1D2` is more likely the name of a well.
    let is_fortran =
        |(mantissa, exponent): &(&str, &str)| mantissa.contains('.') || exponent.starts_with(['+', '-']);
    let lettered = number.split_once(['D', 'd', 'Q', 'q']).filter(is_fortran);
    // Fortran drops the letter only for three digits, which `1.5-250`, a range, has too.
    let is_bare = |(mantissa, exponent): &(&str, &str)| {
        let has_long_fraction =
            mantissa.split_once('.').is_some_and(|(whole, it)| whole.len() <= 2 && it.len() > 3);
        has_long_fraction && exponent.starts_with(['+', '-']) && exponent[1..].starts_with(['1', '2', '3'])
    };
    let bare = number.len().checked_sub(4).and_then(|at| number.split_at_checked(at)).filter(is_bare);
    let (mantissa, exponent) = spelled_out.or(lettered).or(bare)?;
    Some(format!("{mantissa}e{exponent}"))
}

/// Joins groups of three digits.
fn without_groups(whole: &str, thousands: char) -> Option<String> {
    let groups: Vec<_> = whole.split([thousands, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    let (first, rest) = groups.split_first()?;
    let is_grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && rest.iter().all(|group| group.len() == 3)
        && groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    (rest.is_empty() || is_grouped).then(|| groups.concat())
}
