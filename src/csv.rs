//! The options for reading and writing CSV.

use labarc_tables::{CsvOptions, CsvText, DecimalMark, Encoding};

// What cannot always be told from the file. A doc comment here would become a subcommand's help.
#[derive(clap::Args)]
#[command(next_help_heading = "CSV, where the file leaves it open")]
pub struct CsvArgs {
    /// The character between cells, or "tab"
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
        options
    }
}

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("write one ASCII character other than a quote, or tab"),
    }
}

fn parse_encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or("write a name such as utf-8 or windows-1252")
}

/// What the flag `--raw-text` stands for.
pub fn csv_text(raw_text: bool) -> CsvText {
    if raw_text { CsvText::Raw } else { CsvText::Defused }
}
