//! Chooses each column's type and decimal mark from all of its cells.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use super::columns::{Column, ColumnType};
use super::layout::Layout;
use super::plain::{Digits, Form};
use super::split::Separator;
use super::{CsvOptions, Needs, cell};
use crate::error::{Located, bail, ensure};
use crate::parse::{self, DecimalMark, Precision};
use crate::{Result, Warning, text};

/// What some rows tell about their columns.
pub struct Survey {
    pub rows: u64,
    /// The line of the last row, if that looks like a row of sums.
    total_line: Option<u64>,
    columns: Vec<Readings>,
}

/// One column, read with a decimal point and with a decimal comma.
#[derive(Clone, Default)]
struct Readings {
    point: Tally,
    comma: Tally,
    /// The forms of plain numbers that were met. The tallies have only the first cell of each, and these
    /// are the counts of the others.
    repeats: [Option<(Form, u64)>; Form::COUNT],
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
    /// A missing value in a spelling that may also mean something else, such as `-` or `#DIV/0!`.
    rare_gap: Option<Example>,
}

/// The first cell of its kind, for a message.
#[derive(Clone)]
struct Example {
    line: u64,
    text: String,
}

impl Example {
    fn new(line: u64, text: &str) -> Self {
        Self { line, text: text::shorten(text.to_owned(), 40) }
    }
}

impl fmt::Display for Example {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {} has {:?}", self.line, self.text)
    }
}

impl Survey {
    pub fn new(columns: usize) -> Self {
        Self { rows: 0, total_line: None, columns: vec![Readings::default(); columns] }
    }

    #[inline]
    pub fn add(&mut self, line: u64, cells: &[Cow<str>], options: &CsvOptions) {
        self.rows += 1;
        let is_total = cells[0].starts_with(|c: char| c.is_ascii_alphabetic()) && cell::is_total(&cells[0]);
        self.total_line = is_total.then_some(line);
        for (readings, cell) in self.columns.iter_mut().zip(cells) {
            if let Some(form) = Form::of(cell).filter(|_| !options.names_as_missing(cell)) {
                match &mut readings.repeats[form.index()] {
                    Some((_, count)) => {
                        *count += 1;
                        continue;
                    }
                    unseen => *unseen = Some((form, 0)),
                }
            }
            readings.add(line, cell, options);
        }
    }

    /// Adds what the rows just below tell.
    pub fn merge(&mut self, later: Self) {
        if later.rows > 0 {
            self.total_line = later.total_line;
        }
        self.rows += later.rows;
        for (ours, mut theirs) in self.columns.iter_mut().zip(later.columns) {
            theirs.count_repeats();
            ours.point.merge(theirs.point);
            ours.comma.merge(theirs.comma);
        }
    }

    /// Without the columns that have neither a name nor anything in them.
    pub fn columns(
        &self,
        layout: &Layout,
        options: &CsvOptions,
        needs: &Needs,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Column>> {
        warnings.extend(self.total_line.map(|line| Warning::TotalRow { line }));
        let usual_mark = self.usual_mark(layout.separator);
        let mut columns = Vec::new();
        for (index, (mut name, readings)) in
            layout.distinct_names(warnings).into_iter().zip(&self.columns).enumerate()
        {
            if layout.names[index].is_empty() && !readings.point.has_anything {
                continue;
            }
            // A stored column may have kept the comment sign of its header.
            if index == 0 && !needs.types.contains_key(&name) && needs.types.contains_key(&format!("#{name}"))
            {
                name.insert(0, '#');
            }
            let given = if options.text_columns.contains(&name) {
                Some(ColumnType::Text)
            } else {
                needs.types.get(&name).copied().or(options.type_of(&name).map(ColumnType::of))
            };
            let decided = readings.decide(given, options.decimal_mark, usual_mark, needs.wants_numbers);
            let (kind, mark) = decided.at(|| format!("column {name:?}"))?;
            let tally = readings.with(mark);
            if let Some(Example { line, text }) =
                tally.rare_gap.clone().filter(|_| !matches!(kind, ColumnType::Text))
            {
                warnings.push(Warning::MissingWord { column: name.clone(), line, word: text });
            }
            let units = layout.units[index].clone();
            columns.push(Column { name, units, index, kind, mark, lacks_values: tally.lacks_values });
        }
        ensure!(!columns.is_empty(), Malformed, "there is no header, and there are no rows");
        let exists = |name: &String| columns.iter().any(|column| column.name == *name);
        for name in &options.text_columns {
            ensure!(exists(name), UnknownTextColumn, "there is no column {name:?}");
        }
        for (name, _) in &options.column_types {
            ensure!(exists(name), UnknownColumn, "there is no column {name:?} to give a type");
        }
        Ok(columns)
    }

    /// The mark of the columns that show theirs, if they agree. Between commas or spaces it is the point.
    fn usual_mark(&self, separator: Separator) -> Option<DecimalMark> {
        let shown =
            |readings: &Readings| readings.evident_mark().filter(|&mark| readings.with(mark).words == 0);
        let mut marks = self.columns.iter().filter_map(shown);
        match marks.next() {
            Some(first) => marks.all(|mark| mark == first).then_some(first),
            None => {
                (separator == Separator::Byte(b',') || separator.is_spaces()).then_some(DecimalMark::Point)
            }
        }
    }
}

impl Readings {
    fn add(&mut self, line: u64, text: &str, options: &CsvOptions) {
        if options.means_missing(text) {
            let is_rare = !parse::is_usual_gap(text) && !options.names_as_missing(text);
            for tally in [&mut self.point, &mut self.comma] {
                tally.has_anything |= !text.is_empty();
                tally.lacks_values = true;
                if is_rare {
                    tally.rare_gap.get_or_insert_with(|| Example::new(line, text));
                }
            }
            return;
        }
        let [with_point, with_comma] = DecimalMark::BOTH.map(|mark| mark.normalize(text));
        let is_either = with_point.is_some() && with_comma.is_some();
        let thousands = |sign: char| {
            // `1.#INF` is infinite with either mark.
            if !text.contains(sign) || text.contains('#') {
                Thousands::Absent
            } else if is_either {
                Thousands::Doubtful
            } else {
                Thousands::Sure
            }
        };
        self.point.add(line, text, with_point.as_deref(), thousands(','));
        self.comma.add(line, text, with_comma.as_deref(), thousands('.'));
    }

    fn count_repeats(&mut self) {
        for (form, count) in std::mem::take(&mut self.repeats).into_iter().flatten() {
            for (mark, tally) in DecimalMark::BOTH.into_iter().zip([&mut self.point, &mut self.comma]) {
                match form.digits {
                    Digits::Fraction(own) if own != mark => tally.words += count,
                    _ => tally.numbers += count,
                }
            }
        }
    }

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
        wants_numbers: bool,
    ) -> Result<(ColumnType, DecimalMark)> {
        let known_mark = given_mark.or(self.evident_mark()).or(usual_mark);
        let mark = known_mark.unwrap_or(DecimalMark::Point);
        let tally = self.with(mark);
        let evident = self.with(self.evident_mark().unwrap_or(mark));
        // Numbers with another mark than the given one are an error, not text.
        let is_text = match given_type {
            Some(kind) => matches!(kind, ColumnType::Text),
            // Leading zeros mark identifiers, which a number would not keep.
            None => evident.is_text() || (evident.has_leading_zeros && !wants_numbers),
        };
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
        let example = || Example::new(line, text);
        self.has_anything = true;
        let Some(number) = number else {
            self.words += 1;
            self.booleans += u64::from(parse::boolean_word(text).is_some());
            self.not_a_number.get_or_insert_with(example);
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

    fn merge(&mut self, later: Self) {
        self.numbers += later.numbers;
        self.booleans += later.booleans;
        self.words += later.words;
        self.has_anything |= later.has_anything;
        self.lacks_values |= later.lacks_values;
        self.has_floats |= later.has_floats;
        self.has_negatives |= later.has_negatives;
        self.has_leading_zeros |= later.has_leading_zeros;
        self.has_sure_thousands |= later.has_sure_thousands;
        self.doubtful_thousands = self.doubtful_thousands.take().or(later.doubtful_thousands);
        self.not_a_number = self.not_a_number.take().or(later.not_a_number);
        self.not_signed = self.not_signed.take().or(later.not_signed);
        self.too_long = self.too_long.take().or(later.too_long);
        self.not_a_float = self.not_a_float.take().or(later.not_a_float);
        self.rare_gap = self.rare_gap.take().or(later.rare_gap);
    }

    fn is_boolean(&self) -> bool {
        self.booleans > 0 && self.booleans == self.words && self.numbers == 0 && !self.has_floats
    }

    fn is_text(&self) -> bool {
        let has_only_markers = self.has_anything && self.numbers + self.words == 0 && !self.has_floats;
        has_only_markers || (self.words > self.numbers && !self.is_boolean())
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
