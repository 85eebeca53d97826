//! CSV as people save it. What a file leaves open is refused, with the option that settles it.

mod encoding;
mod infer;
mod layout;
mod rows;

use std::collections::HashMap;
use std::iter;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray, UInt64Array};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use encoding_rs::Encoding;

use super::cell::{self, DecimalMark, Precision};
use crate::terminal;
use encoding::TextFile;
use infer::Survey;
use layout::Layout;
use rows::Row;

/// About how much memory the rows of one batch take.
const BATCH_BYTES: usize = 2 << 20;

// What cannot always be told from the file. A doc comment here would become a subcommand's help.
#[derive(clap::Args)]
#[command(next_help_heading = "CSV, where the file leaves it open")]
pub struct CsvOptions {
    /// The character between cells, or "tab"
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark; the other one may then stand between thousands
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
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

#[derive(Clone, Copy)]
pub enum ColumnType {
    Bool,
    Signed,
    Unsigned,
    Float(Precision),
    Text,
}

struct Column {
    name: String,
    /// Its place in a row.
    index: usize,
    kind: ColumnType,
    mark: DecimalMark,
    lacks_values: bool,
}

pub struct Csv {
    pub schema: SchemaRef,
    pub rows: u64,
    file: TextFile,
    layout: Layout,
    columns: Vec<Column>,
}

impl Csv {
    /// Reads every row, as the last one may change a column's type.
    pub fn open(path: &Path, options: &CsvOptions, types: &HashMap<String, ColumnType>) -> Result<Self> {
        let file = TextFile::open(path, options.encoding)?;
        let layout = Layout::detect(&file, options)?;
        let mut survey = Survey::new(&layout);
        let (mut rows, mut last) = (0, None);
        for row in layout.rows(&file)? {
            survey.add(last.insert(row?));
            rows += 1;
        }
        last.iter().for_each(warn_of_total);
        let columns = survey.columns(options, types)?;
        for name in &options.text {
            ensure!(columns.iter().any(|column| column.name == *name), "--text: there is no column {name:?}");
        }
        let schema = Arc::new(Schema::new(columns.iter().map(Column::field).collect::<Vec<_>>()));
        Ok(Self { schema, rows, file, layout, columns })
    }

    pub fn batches(&self) -> Result<impl Iterator<Item = Result<RecordBatch>>> {
        let mut rows = self.layout.rows(&self.file)?;
        Ok(iter::from_fn(move || self.next_batch(&mut rows).transpose()))
    }

    fn next_batch(&self, rows: &mut impl Iterator<Item = Result<Row>>) -> Result<Option<RecordBatch>> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES
            && let Some(row) = rows.next().transpose()?
        {
            bytes += row.memory();
            batch.push(row);
        }
        if batch.is_empty() {
            return Ok(None);
        }
        let arrays = self.columns.iter().map(|column| column.array(&batch)).collect::<Result<_>>()?;
        Ok(Some(RecordBatch::try_new(Arc::clone(&self.schema), arrays)?))
    }
}

/// Spreadsheets often end with a row of sums, but it may just as well be data.
fn warn_of_total(row: &Row) {
    let label = row.cell(0).trim_end_matches(':').to_lowercase();
    if matches!(label.as_str(), "total" | "totals" | "grand total" | "sum") {
        terminal::warning(&format!("line {} looks like a total, but is kept as a row", row.line));
    }
}

impl Column {
    fn field(&self) -> Field {
        let data_type = match self.kind {
            ColumnType::Bool => DataType::Boolean,
            ColumnType::Signed => DataType::Int64,
            ColumnType::Unsigned => DataType::UInt64,
            ColumnType::Float(_) => DataType::Float64,
            ColumnType::Text => DataType::Utf8,
        };
        Field::new(&self.name, data_type, self.lacks_values)
    }

    fn array(&self, rows: &[Row]) -> Result<ArrayRef> {
        Ok(match self.kind {
            ColumnType::Bool => Arc::new(BooleanArray::from(self.parse(rows, cell::boolean)?)),
            ColumnType::Signed => Arc::new(Int64Array::from(self.parse(rows, integer)?)),
            ColumnType::Unsigned => Arc::new(UInt64Array::from(self.parse(rows, integer)?)),
            ColumnType::Float(precision) => {
                Arc::new(Float64Array::from(self.parse(rows, |text| cell::float(text, precision))?))
            }
            ColumnType::Text => {
                Arc::new(StringArray::from_iter_values(rows.iter().map(|row| row.cell(self.index))))
            }
        })
    }

    fn parse<T>(&self, rows: &[Row], parse: impl Fn(&str) -> Result<T>) -> Result<Vec<Option<T>>> {
        let value = |row: &Row| {
            let text = row.cell(self.index);
            let value = (!cell::means_missing(text)).then(|| match self.mark.normalize(text) {
                Some(number) => parse(&number),
                None if matches!(self.kind, ColumnType::Bool) => parse(text),
                None => bail!("it is not a number with the decimal mark {:?}", self.mark.signs().0),
            });
            value.transpose().with_context(|| format!("line {}, column {:?}: {text:?}", row.line, self.name))
        };
        rows.iter().map(value).collect()
    }
}

fn integer<T: TryFrom<i128>>(text: &str) -> Result<T> {
    cell::integer(text)?.try_into().ok().context("it is out of range")
}
