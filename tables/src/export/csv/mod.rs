//! CSV: a header, and a column for every part of an element that has a fixed place.

mod numbers;

use std::io::Write;

use h5lite::{Class, Datatype, Value};

use super::unfit;
use crate::Result;
use crate::data::{Data, Table, Variable, unravel};
use crate::error::{Located, csv_error};
use crate::json::{self, Json};

/// A spreadsheet runs a cell that starts with one of these.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// How CSV holds text that a spreadsheet would run as a formula.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CsvText {
    /// With a `'` in front, so that it stays text.
    #[default]
    Defused,
    /// As it is.
    Raw,
}

pub(super) fn write(data: &Data, csv_text: CsvText, mut out: impl Write) -> Result<()> {
    data.check_exact()?;
    let table = Table::new(data)?;
    let mut csv = CsvWriter::new(&mut out, csv_text);
    csv.header(&table)?;
    if let Some(layouts) = numbers::layouts(&table) {
        csv.finish()?;
        return numbers::write(&table, &layouts, out);
    }
    let mut columns: Vec<_> = table.variables.iter().map(Variable::values).collect::<Result<_>>()?;
    for row in 0..table.rows {
        for axis in 0..table.indexed_axes.len() {
            csv.json(&Value::UInt(unravel(row, table.indexed_axes, axis).into()))?;
        }
        for (variable, values) in table.variables.iter().zip(&mut columns) {
            for _ in 0..table.width.unwrap_or(1) {
                let value = values.pull()?;
                csv.value(variable.datatype(), &value).at(|| variable.path())?;
            }
        }
        csv.end_row()?;
    }
    csv.finish()
}

pub(super) struct CsvWriter<W: Write> {
    csv: csv::Writer<W>,
    csv_text: CsvText,
    scratch: Vec<u8>,
}

impl<W: Write> CsvWriter<W> {
    pub fn new(out: W, csv_text: CsvText) -> Self {
        Self { csv: csv::Writer::from_writer(out), csv_text, scratch: Vec::new() }
    }

    fn header(&mut self, table: &Table) -> Result<()> {
        for name in table.index_names() {
            self.text(&name)?;
        }
        for variable in table.variables {
            if table.is_compound {
                self.field_names("", variable.datatype())?;
            } else {
                self.names(&variable.name, table.width.as_slice(), variable.datatype())?;
            }
        }
        self.end_row()
    }

    /// Names the cells of an array of this shape and type.
    fn names(&mut self, name: &str, shape: &[u64], datatype: &Datatype) -> Result<()> {
        if let Some((&length, inner)) = shape.split_first() {
            for index in 0..length {
                self.names(&format!("{name}[{index}]"), inner, datatype)?;
            }
            return Ok(());
        }
        match datatype.class() {
            Class::Array(item, shape) => self.names(name, shape, item),
            Class::Compound(_) => self.field_names(&format!("{name}."), datatype),
            Class::Complex(_) => {
                self.text(&format!("{name}.r"))?;
                self.text(&format!("{name}.i"))
            }
            _ => self.text(name),
        }
    }

    fn field_names(&mut self, prefix: &str, compound: &Datatype) -> Result<()> {
        for field in compound.fields() {
            self.names(&format!("{prefix}{}", field.name()), &[], field.datatype())?;
        }
        Ok(())
    }

    fn value(&mut self, datatype: &Datatype, value: &Value) -> Result<()> {
        match (datatype.class(), value) {
            (Class::Array(item, shape), _) => self.array(item, shape.len(), value),
            (Class::Compound(fields), Value::Compound(values)) => {
                for (field, (_, value)) in fields.iter().zip(values) {
                    self.value(field.datatype(), value)?;
                }
                Ok(())
            }
            (Class::Complex(part), &Value::Complex(real, imaginary)) => {
                self.value(part, &Value::Float(real))?;
                self.value(part, &Value::Float(imaginary))
            }
            (_, Value::String(text)) => self.text(text),
            (_, Value::Enum(_, Some(name))) => self.text(name),
            (_, Value::Bytes(_)) => Err(unfit(value)),
            (_, Value::Opaque(_)) => self.text(&value.to_string()),
            _ if value.as_f64().is_some_and(|number| !number.is_finite()) => {
                self.verbatim(&value.to_string())
            }
            _ => self.json(value),
        }
    }

    fn array(&mut self, item: &Datatype, rank: usize, value: &Value) -> Result<()> {
        match value {
            Value::List(items) if rank > 0 => {
                for inner in items {
                    self.array(item, rank - 1, inner)?;
                }
                Ok(())
            }
            _ => self.value(item, value),
        }
    }

    pub fn text(&mut self, text: &str) -> Result<()> {
        if self.csv_text == CsvText::Defused && text.starts_with(FORMULA_STARTS) {
            self.verbatim(&format!("'{text}"))
        } else {
            self.verbatim(text)
        }
    }

    /// Writes a cell that is never defused, as the sign of a number would be.
    pub fn verbatim(&mut self, cell: &str) -> Result<()> {
        self.csv.write_field(cell).map_err(csv_error)
    }

    /// Writes a number, a boolean or a sequence, which all look as they do in JSON.
    fn json(&mut self, value: &Value) -> Result<()> {
        self.scratch.clear();
        json::write(&mut self.scratch, &Json(value))?;
        self.csv.write_field(&self.scratch).map_err(csv_error)
    }

    pub fn end_row(&mut self) -> Result<()> {
        self.csv.write_record(None::<&[u8]>).map_err(csv_error)
    }

    pub fn finish(mut self) -> Result<()> {
        Ok(self.csv.flush()?)
    }
}
