//! Chooses each column's type and decimal mark from all of its cells.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::fmt;

use super::layout::Layout;
use super::rows::Row;
use super::{Column, ColumnType, CsvOptions};
use crate::error::{Located, bail};
use crate::parse::{self, DecimalMark, Precision};
use crate::{Result, text};

pub struct Survey<'a> {
    layout: &'a Layout,
    columns: Vec<Readings>,
}

/// One column, read with a decimal point and with a decimal comma.
#[derive(Clone, Default)]
struct Readings {
    point: Tally,
    comma: Tally,
}

/// What a number shows of the sign between thousands.
#[derive(Clone, Copy, PartialEq)]
enum Thousands {
    Absent,
    /// The cell is no number if that sign is the decimal mark.
    Sure,
    /// The cell is a number either way.
    Doubtful,
}

#[derive(Clone, Default)]
struct Tally {
    numbers: u64,
    booleans: u64,
    words: u64,
    has_anything: bool,
    lacks_values: bool,
    has_floats: bool,
    has_negatives: bool,
    has_leading_zeros: bool,
    /// Whether a cell such as `1,234.5` or `1,234,567` shows that thousands are set apart.
    has_sure_thousands: bool,
    /// A cell such as `1,234`, which the other mark makes a fraction.
    doubtful_thousands: Option<Example>,
    not_a_number: Option<Example>,
    not_signed: Option<Example>,
    too_long: Option<Example>,
    not_a_float: Option<Example>,
}

/// The first cell of its kind, for a message.
#[derive(Clone)]
struct Example {
    line: u64,
    text: String,
}

impl fmt::Display for Example {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {} has {:?}", self.line, self.text)
    }
}

impl<'a> Survey<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        Self { layout, columns: vec![Readings::default(); layout.names.len()] }
    }

    pub fn add(&mut self, row: &Row) {
        for (Readings { point, comma }, text) in self.columns.iter_mut().zip(row.cells()) {
            let [with_point, with_comma] = DecimalMark::BOTH.map(|mark| mark.normalize(text));
            let is_either = with_point.is_some() && with_comma.is_some();
            let thousands = |sign: char| {
                if !text.contains(sign) {
                    Thousands::Absent
                } else if is_either {
                    Thousands::Doubtful
                } else {
                    Thousands::Sure
                }
            };
            point.add(row.line, text, with_point.as_deref(), thousands(','));
            comma.add(row.line, text, with_comma.as_deref(), thousands('.'));
        }
    }

    /// Without the columns that have neither a name nor anything in them.
    pub fn columns(&self, options: &CsvOptions, types: &HashMap<String, ColumnType>) -> Result<Vec<Column>> {
        let usual_mark = self.usual_mark();
        let mut columns = Vec::new();
        for (index, (name, readings)) in self.layout.names.iter().zip(&self.columns).enumerate() {
            if name.is_empty() && !readings.point.has_anything {
                continue;
            }
            let name = if name.is_empty() { format!("column{}", index + 1) } else { name.clone() };
            let given = if options.text_columns.contains(&name) {
                Some(ColumnType::Text)
            } else {
                types.get(&name).copied()
            };
            let (kind, mark) =
                readings.decide(given, options.decimal_mark, usual_mark).at(|| format!("column {name:?}"))?;
            columns.push(Column { name, index, kind, mark, lacks_values: readings.with(mark).lacks_values });
        }
        Ok(columns)
    }

    /// The mark of the columns that show theirs, if they agree. Between commas it is the point.
    fn usual_mark(&self) -> Option<DecimalMark> {
        let shown =
            |readings: &Readings| readings.evident_mark().filter(|&mark| readings.with(mark).words == 0);
        let mut marks = self.columns.iter().filter_map(shown);
        match marks.next() {
            Some(first) => marks.all(|mark| mark == first).then_some(first),
            None => (self.layout.delimiter == b',').then_some(DecimalMark::Point),
        }
    }
}

impl Readings {
    fn with(&self, mark: DecimalMark) -> &Tally {
        match mark {
            DecimalMark::Point => &self.point,
            DecimalMark::Comma => &self.comma,
        }
    }

    /// The mark that makes more of the cells numbers.
    fn evident_mark(&self) -> Option<DecimalMark> {
        match self.point.numbers.cmp(&self.comma.numbers) {
            Ordering::Greater => Some(DecimalMark::Point),
            Ordering::Less => Some(DecimalMark::Comma),
            Ordering::Equal => None,
        }
    }

    fn decide(
        &self,
        given_type: Option<ColumnType>,
        given_mark: Option<DecimalMark>,
        usual_mark: Option<DecimalMark>,
    ) -> Result<(ColumnType, DecimalMark)> {
        let known_mark = given_mark.or(self.evident_mark()).or(usual_mark);
        let mark = known_mark.unwrap_or(DecimalMark::Point);
        let tally = self.with(mark);
        let evident = self.with(self.evident_mark().unwrap_or(mark));
        // Numbers with another mark than the given one are an error, not text.
        let is_text = given_type.map_or_else(|| evident.is_text(), |kind| matches!(kind, ColumnType::Text));
        if is_text {
            return Ok((ColumnType::Text, mark));
        }
        let doubt = match known_mark {
            Some(_) if given_mark.is_some() || tally.has_sure_thousands => None,
            Some(_) => tally.doubtful_thousands.as_ref(),
            None => self.point.doubtful_thousands.as_ref().or(self.comma.doubtful_thousands.as_ref()),
        };
        if let Some(example) = doubt {
            bail!(AmbiguousDecimalMark, "{example}, which may be thousands or a fraction");
        }
        match given_type {
            Some(kind) => Ok((kind, mark)),
            None => Ok((tally.number_type()?, mark)),
        }
    }
}

impl Tally {
    /// `number` is the cell as Rust spells it, if it is a number.
    fn add(&mut self, line: u64, text: &str, number: Option<&str>, thousands: Thousands) {
        let example = || Example { line, text: text::shorten(text.to_owned(), 40) };
        self.has_anything |= !text.is_empty();
        let Some(number) = number else {
            if parse::means_missing(text) {
                self.lacks_values = true;
            } else {
                self.words += 1;
                self.booleans += u64::from(parse::boolean_word(text).is_some());
                self.not_a_number.get_or_insert_with(example);
            }
            return;
        };
        let digits = number.trim_start_matches(['+', '-']).as_bytes();
        let is_whole = digits.iter().all(u8::is_ascii_digit);
        // Words such as "Nan" and "inf" are floats, but no sign of a column of numbers.
        self.numbers += u64::from(parse::has_digit(number));
        self.has_floats |= !is_whole;
        self.has_negatives |= number.starts_with('-');
        self.has_leading_zeros |= is_whole && text.len() > 1 && text.starts_with('0');
        self.has_sure_thousands |= thousands == Thousands::Sure;
        if thousands == Thousands::Doubtful {
            self.doubtful_thousands.get_or_insert_with(example);
        }
        if is_whole && number.parse::<i64>().is_err() {
            self.not_signed.get_or_insert_with(example);
            if number.parse::<u64>().is_err() {
                self.too_long.get_or_insert_with(example);
            }
        }
        // An `f64` holds every integer of up to 15 digits.
        if digits.len() > 15 && parse::float(number, Precision::Double).is_err() {
            self.not_a_float.get_or_insert_with(example);
        }
    }

    fn is_boolean(&self) -> bool {
        self.booleans > 0 && self.booleans == self.words && self.numbers == 0 && !self.has_floats
    }

    /// Leading zeros mark identifiers, which a number would not keep.
    fn is_text(&self) -> bool {
        let has_only_markers = self.has_anything && self.numbers + self.words == 0 && !self.has_floats;
        self.has_leading_zeros || has_only_markers || (self.words > self.numbers && !self.is_boolean())
    }

    fn number_type(&self) -> Result<ColumnType> {
        if self.is_boolean() {
            return Ok(ColumnType::Boolean);
        }
        if let Some(example) = &self.not_a_number {
            bail!(TextAmongNumbers, "{example} among numbers");
        }
        if self.has_floats || self.numbers == 0 || self.lacks_values {
            if let Some(example) =
                self.not_a_float.as_ref().or(self.too_long.as_ref().filter(|_| !self.has_floats))
            {
                bail!(
                    NoNumberType,
                    "{example}, which a float would round, but the column has decimals or gaps"
                );
            }
            if self.has_floats || self.numbers == 0 {
                return Ok(ColumnType::Float(Precision::Double));
            }
        }
        match self.too_long.as_ref().or(self.not_signed.as_ref().filter(|_| self.has_negatives)) {
            Some(example) => bail!(NoNumberType, "{example}, so no 64-bit integer type holds the column"),
            None if self.not_signed.is_some() => Ok(ColumnType::Unsigned),
            None => Ok(ColumnType::Signed),
        }
    }
}
