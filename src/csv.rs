//! The options for reading and writing CSV.

use std::io;
use std::ops::RangeInclusive;
use std::path::Path;

use clap::ValueEnum;
use h5lite::Datatype;
use labarc_tables::parts::Input;
use labarc_tables::{CsvOptions, CsvText, DecimalMark, Encoding};

use crate::types::Type;

// What cannot always be told from the file. A doc comment here would become a subcommand's help.
#[derive(clap::Args)]
#[command(next_help_heading = "Text tables, where the file leaves it open")]
pub struct CsvArgs {
    /// The character between cells, "tab" or "space"
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark; the other one may then stand between thousands
    #[arg(long, value_name = "MARK")]
    decimal: Option<Mark>,
    /// The encoding, such as utf-8, windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,
    /// The line with the column names, counted from 1, or 0 if there is none
    #[arg(long, value_name = "N")]
    header_line: Option<u64>,
    /// Keep this column as text
    #[arg(long, value_name = "COLUMN")]
    text: Vec<String>,
    /// Store this column, or without a name all others, as str, bool, i8 to i64, u8 to u64, f16, f32 or f64
    #[arg(long = "type", value_name = "[COLUMN=]TYPE", value_parser = parse_type)]
    types: Vec<(Option<String>, Datatype)>,
    /// A further word or number that stands for a missing value, such as OVER or -9999
    #[arg(long, value_name = "WORD", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// Leave out the first N lines
    #[arg(long, value_name = "N")]
    skip_first: Option<u64>,
    /// Leave out these lines, counted from 1, as in 3,10-12,900-
    #[arg(long, value_name = "LINES", value_parser = parse_lines, value_delimiter = ',')]
    skip_lines: Vec<RangeInclusive<u64>>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Mark {
    #[value(name = ".", alias = "point")]
    Point,
    #[value(name = ",", alias = "comma")]
    Comma,
}

impl CsvArgs {
    pub fn options(&self) -> CsvOptions {
        let mut options = CsvOptions::default();
        options.delimiter = self.delimiter;
        options.decimal_mark = self.decimal.map(|mark| match mark {
            Mark::Point => DecimalMark::Point,
            Mark::Comma => DecimalMark::Comma,
        });
        options.encoding = self.encoding;
        options.header_line = self.header_line;
        options.text_columns = self.text.clone();
        for (column, datatype) in self.types.clone() {
            match column {
                Some(column) => options.column_types.push((column, datatype)),
                None => options.default_type = Some(datatype),
            }
        }
        options.missing_words = self.missing.clone();
        options.skipped_lines =
            self.skip_lines.iter().cloned().chain(self.skip_first.map(|last| 1..=last)).collect();
        options
    }
}

/// Whether the name of a table stands for standard input.
pub fn is_standard_input(table: &Path) -> bool {
    table.as_os_str() == "-"
}

pub fn open_table(table: &Path) -> labarc_tables::Result<Input> {
    if is_standard_input(table) { Input::of_reader(io::stdin().lock()) } else { Input::open(table) }
}

/// What a message calls a table.
pub fn table_name(table: &Path) -> String {
    if is_standard_input(table) { "standard input".into() } else { table.display().to_string() }
}

fn parse_type(text: &str) -> Result<(Option<String>, Datatype), &'static str> {
    const ADVICE: &str = "write a type such as counts=u16: str, bool, i8 to i64, u8 to u64, f16, f32 or f64";
    let (column, name) =
        text.rsplit_once('=').map_or((None, text), |(column, name)| (Some(column.into()), name));
    let kind =
        Type::from_str(name, true).ok().filter(|kind| !matches!(kind, Type::FixedStr)).ok_or(ADVICE)?;
    Ok((column, kind.datatype(0).map_err(|_| ADVICE)?))
}

fn parse_lines(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let last = if last.is_empty() { Some(u64::MAX) } else { last.parse().ok() };
    let lines = first.parse().ok().zip(last).filter(|&(first, last)| 0 < first && first <= last);
    lines
        .map(|(first, last)| first..=last)
        .ok_or("write a line, or the first and the last, as in 3 or 10-12 or 900-")
}

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("write one ASCII character other than a quote, tab or space"),
    }
}

fn parse_encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or("write a name such as utf-8 or windows-1252")
}

/// What the flag `--raw-text` stands for.
pub fn csv_text(raw_text: bool) -> CsvText {
    if raw_text { CsvText::Raw } else { CsvText::Defused }
}
