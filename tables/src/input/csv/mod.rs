//! CSV as people save it. What a file leaves open is refused, unless an option settles it.

mod encoding;
mod infer;
mod layout;
mod rows;

use std::collections::HashMap;
use std::iter;
use std::path::Path;
use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray, UInt64Array};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use encoding_rs::Encoding;

use crate::error::{Located, bail, ensure, error};
use crate::parse::{self, DecimalMark, Precision};
use crate::warning::Warn;
use crate::{Result, Warning};
use encoding::TextFile;
use infer::Survey;
use layout::Layout;
use rows::Row;

/// About how much memory the rows of one batch take.
const BATCH_BYTES: usize = 2 << 20;

/// What cannot always be told from a CSV file. By default, all of it is told from the content.
///
/// ```
/// let mut options = labarc_tables::CsvOptions::default();
/// options.decimal_mark = Some(labarc_tables::DecimalMark::Comma);
/// options.text_columns.push("serial".into());
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CsvOptions {
    /// The ASCII character between cells, which can be neither a quote nor a line break.
    pub delimiter: Option<u8>,
    /// The decimal mark. The other one may then stand between thousands.
    pub decimal_mark: Option<DecimalMark>,
    /// The encoding, unless the file starts with a byte-order mark.
    pub encoding: Option<&'static Encoding>,
    /// The line with the column names, counted from 1, or 0 if there is none.
    pub header_line: Option<u64>,
    /// The columns that stay text, even if they look like numbers.
    pub text_columns: Vec<String>,
}

#[derive(Clone, Copy)]
pub enum ColumnType {
    Boolean,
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
    pub fn open(
        path: &Path,
        options: &CsvOptions,
        types: &HashMap<String, ColumnType>,
        warn: Warn,
    ) -> Result<Self> {
        let file = TextFile::open(path, options.encoding, warn)?;
        let layout = Layout::detect(&file, options, warn)?;
        let mut survey = Survey::new(&layout);
        let mut rows = 0;
        let mut last = None;
        for row in layout.rows(&file)? {
            let row = row?;
            survey.add(&row);
            rows += 1;
            last = Some(row);
        }
        if let Some(last) = last
            && looks_like_total(&last)
        {
            warn(Warning::TotalRow { line: last.line });
        }
        let columns = survey.columns(options, types)?;
        for name in &options.text_columns {
            let exists = columns.iter().any(|column| column.name == *name);
            ensure!(exists, UnknownTextColumn, "there is no column {name:?}");
        }
        let schema = Arc::new(Schema::new(columns.iter().map(Column::field).collect::<Vec<_>>()));
        Ok(Self { schema, rows, file, layout, columns })
    }

    pub fn batches(&self) -> Result<impl Iterator<Item = Result<RecordBatch>>> {
        let mut rows = self.layout.rows(&self.file)?;
        Ok(iter::from_fn(move || self.next_batch(&mut rows).transpose()))
    }

    fn next_batch(&self, rows: &mut impl Iterator<Item = Result<Row>>) -> Result<Option<RecordBatch>> {
        let mut batch = Vec::new();
        let mut bytes = 0;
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
fn looks_like_total(row: &Row) -> bool {
    let label = row.cell(0).trim_end_matches(':').to_lowercase();
    matches!(label.as_str(), "total" | "totals" | "grand total" | "sum")
}

impl Column {
    fn field(&self) -> Field {
        let data_type = match self.kind {
            ColumnType::Boolean => DataType::Boolean,
            ColumnType::Signed => DataType::Int64,
            ColumnType::Unsigned => DataType::UInt64,
            ColumnType::Float(_) => DataType::Float64,
            ColumnType::Text => DataType::Utf8,
        };
        Field::new(&self.name, data_type, self.lacks_values)
    }

    fn array(&self, rows: &[Row]) -> Result<ArrayRef> {
        Ok(match self.kind {
            ColumnType::Boolean => Arc::new(BooleanArray::from(self.values(rows, parse::boolean)?)),
            ColumnType::Signed => Arc::new(Int64Array::from(self.values(rows, integer)?)),
            ColumnType::Unsigned => Arc::new(UInt64Array::from(self.values(rows, integer)?)),
            ColumnType::Float(precision) => {
                Arc::new(Float64Array::from(self.values(rows, |text| parse::float(text, precision))?))
            }
            ColumnType::Text => {
                Arc::new(StringArray::from_iter_values(rows.iter().map(|row| row.cell(self.index))))
            }
        })
    }

    fn values<T>(&self, rows: &[Row], convert: impl Fn(&str) -> Result<T>) -> Result<Vec<Option<T>>> {
        let mut values = Vec::with_capacity(rows.len());
        for row in rows {
            let text = row.cell(self.index);
            let place = || format!("line {}, column {:?}: {text:?}", row.line, self.name);
            values.push(self.value(text, &convert).at(place)?);
        }
        Ok(values)
    }

    fn value<T>(&self, text: &str, convert: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
        if parse::means_missing(text) {
            return Ok(None);
        }
        match self.mark.normalize(text) {
            Some(number) => convert(&number).map(Some),
            None if matches!(self.kind, ColumnType::Boolean) => convert(text).map(Some),
            None => bail!(Mismatch, "it is not a number with the decimal mark {:?}", self.mark.signs().0),
        }
    }
}

fn integer<T: TryFrom<i128>>(text: &str) -> Result<T> {
    parse::integer(text)?.try_into().map_err(|_| error!(Mismatch, "it is out of range"))
}
