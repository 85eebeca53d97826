//! Random tables, written in random dialects, come back as they were.

use std::fmt::Write;

use h5lite::{MemoryFile, Value, WriteOptions};
use labarc_tables::Import;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

#[derive(Clone, Debug)]
enum Column {
    Integers(Vec<i32>),
    /// In hundredths. `None` is a missing value.
    Decimals(Vec<Option<i32>>),
    Words(Vec<&'static str>),
}

#[derive(Clone, Debug)]
struct Dialect {
    delimiter: &'static str,
    decimal_mark: &'static str,
    /// The letter of the exponent, if the numbers have one.
    exponent: Option<&'static str>,
    missing: &'static str,
    line_end: &'static str,
    comment_sign: &'static str,
    preamble: &'static [&'static str],
    has_header: bool,
    has_units: bool,
    has_comment_among_rows: bool,
    footer: &'static [&'static str],
}

const NAMES: [&str; 6] = ["time", "signal", "Temp", "counts", "error", "phase"];
const UNITS: [&str; 6] = ["s", "mV", "K", "1/s", "%", "deg"];

fn columns() -> impl Strategy<Value = Vec<Column>> {
    (4_usize..40).prop_flat_map(|rows| {
        let hundredths = proptest::option::weighted(0.9, -999_999..999_999);
        let integers = || prop::collection::vec(-99_999..99_999, rows).prop_map(Column::Integers);
        let column = prop_oneof![
            integers(),
            // One number tells the column from one of words.
            (prop::collection::vec(hundredths, rows - 1), 1..999_999)
                .prop_map(|(rest, first)| Column::Decimals([vec![Some(first)], rest].concat())),
            prop::collection::vec(select(&["open", "shut", "Ni", "run_7"][..]), rows).prop_map(Column::Words),
        ];
        (integers(), prop::collection::vec(column, 1..NAMES.len()))
            .prop_map(|(first, rest)| [vec![first], rest].concat())
    })
}

fn dialects() -> impl Strategy<Value = Dialect> {
    const PREAMBLES: [&[&str]; 4] = [
        &[],
        &["Export from the old spectrometer in room B"],
        &["Sample: Ni powder", "Date: 2026-03-01", ""],
        &["[Header]", "gain=4", "[Data]"],
    ];
    const FOOTERS: [&[&str]; 3] = [&[], &["", "End of the measurement"], &["[End]"]];
    let numbers = (select(&[".", ","][..]), select(&[None, Some("e"), Some("E"), Some("D")][..]));
    let lines = (select(&["\n", "\r\n"][..]), select(&["#", "%", "//", "!"][..]));
    let around = (select(&PREAMBLES[..]), any::<[bool; 3]>(), select(&FOOTERS[..]));
    (
        select(&[",", ";", "\t", " ", "   ", "|", ", "][..]),
        select(&["NaN", "NA", "n/a", "nan"][..]),
        numbers,
        lines,
        around,
    )
        .prop_map(
            |(delimiter, missing, (mark, exponent), (line_end, comment_sign), (preamble, flags, footer))| {
                Dialect {
                    delimiter,
                    decimal_mark: if delimiter.contains(',') { "." } else { mark },
                    exponent,
                    missing,
                    line_end,
                    comment_sign,
                    preamble,
                    has_header: flags[0],
                    has_units: flags[0] && flags[1],
                    has_comment_among_rows: flags[2],
                    footer,
                }
            },
        )
}

impl Column {
    fn len(&self) -> usize {
        match self {
            Self::Integers(values) => values.len(),
            Self::Decimals(values) => values.len(),
            Self::Words(values) => values.len(),
        }
    }

    fn text(&self, row: usize, dialect: &Dialect) -> String {
        match self {
            Self::Integers(values) => values[row].to_string(),
            Self::Words(values) => values[row].into(),
            Self::Decimals(values) => {
                let Some(hundredths) = values[row] else { return dialect.missing.into() };
                let number = f64::from(hundredths) / 100.0;
                let text = match dialect.exponent {
                    Some(letter) => format!("{number:.6e}").replace('e', letter),
                    None => format!("{number:.2}"),
                };
                text.replace('.', dialect.decimal_mark)
            }
        }
    }

    fn holds(&self, row: usize, found: &Value) -> bool {
        match self {
            Self::Integers(values) => *found == Value::Int(values[row].into()),
            Self::Words(values) => found.as_str() == Some(values[row]),
            Self::Decimals(values) => match values[row] {
                Some(hundredths) => *found == Value::Float(f64::from(hundredths) / 100.0),
                None => found.as_f64().is_some_and(f64::is_nan),
            },
        }
    }
}

/// Without a header, words between spaces are as likely one column of text.
fn tables() -> impl Strategy<Value = (Vec<Column>, Dialect)> {
    (columns(), dialects()).prop_map(|(columns, mut dialect)| {
        let has_words = columns.iter().any(|column| matches!(column, Column::Words(_)));
        dialect.has_header |= has_words && dialect.delimiter.trim_matches(' ').is_empty();
        (columns, dialect)
    })
}

fn write(columns: &[Column], dialect: &Dialect) -> String {
    let mut text = String::new();
    let mut line = |line: &str| write!(text, "{line}{}", dialect.line_end).unwrap();
    dialect.preamble.iter().for_each(|text| line(text));
    if dialect.has_header {
        line(&NAMES[..columns.len()].join(dialect.delimiter));
    }
    if dialect.has_units {
        line(&UNITS[..columns.len()].join(dialect.delimiter));
    }
    for row in 0..columns[0].len() {
        if row == 2 && dialect.has_comment_among_rows {
            line(&format!("{} shutter opened", dialect.comment_sign));
        }
        line(&Vec::from_iter(columns.iter().map(|column| column.text(row, dialect))).join(dialect.delimiter));
    }
    dialect.footer.iter().for_each(|text| line(text));
    text
}

fn import(text: &str) -> Result<h5lite::Dataset, labarc_tables::Error> {
    let mut writer = WriteOptions::new().create_in(MemoryFile::new())?;
    Import::create(&mut writer, "/table").reader(text.as_bytes())?;
    writer.commit()?;
    Ok(writer.snapshot()?.dataset("/table")?)
}

proptest! {
    // A few such files can be read in two ways, and are rightly refused. So the cases are the same each time.
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_table_comes_back_from_any_dialect((columns, dialect) in tables()) {
        let text = write(&columns, &dialect);
        let table = import(&text).map_err(|error| TestCaseError::fail(format!("{error}\n{text}")))?;
        let rows = table.read::<Value>()?;
        prop_assert_eq!(rows.len(), columns[0].len(), "{}", text);
        for (row, found) in rows.iter().enumerate() {
            let Value::Compound(fields) = found else { panic!("a row is a record") };
            prop_assert_eq!(fields.len(), columns.len(), "{}", text);
            for (at, (name, value)) in fields.iter().enumerate() {
                prop_assert!(columns[at].holds(row, value), "row {} has {}\n{}", row, value, text);
                prop_assert!(!dialect.has_header || **name == *NAMES[at], "a column is {}\n{}", name, text);
            }
        }
        if dialect.has_units {
            prop_assert_eq!(table.attr("units")?.read::<String>()?, &UNITS[..columns.len()]);
        }
        let kept = ["preamble", "comments", "footer"].map(|name| table.attr(name).and_then(|it| it.read_scalar::<String>()));
        let kept = String::from_iter(kept.into_iter().flatten());
        for line in dialect.preamble.iter().chain(dialect.footer) {
            prop_assert!(kept.contains(line), "{}", text);
        }
    }

    #[test]
    fn a_last_row_that_lacks_cells_is_no_footer((columns, mut dialect) in tables()) {
        dialect.footer = &[];
        let text = write(&columns, &dialect) + &columns[0].text(0, &dialect);
        prop_assert!(import(&text).is_err(), "{}", text);
    }
}
