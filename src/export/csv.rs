//! CSV: a header, and a column for every part of an element that has a fixed place.

use std::borrow::Cow;
use std::io::Write;

use anyhow::{Context, Result};
use h5lite::{Class, Datatype, Value};

use super::unfit;
use crate::data::{Table, Variable, unravel};
use crate::json::{self, Json};

/// A spreadsheet runs a cell that starts with one of these.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

pub fn text_cell(text: &str, defuse: bool) -> Cow<'_, str> {
    if defuse && text.starts_with(FORMULA_STARTS) { format!("'{text}").into() } else { text.into() }
}

pub fn write(table: &Table, defuse: bool, out: impl Write) -> Result<()> {
    let mut cells = Cells { csv: csv::Writer::from_writer(out), defuse, scratch: Vec::new() };
    cells.header(table)?;
    let mut columns: Vec<_> = table.variables.iter().map(Variable::values).collect::<Result<_>>()?;
    for row in 0..table.rows {
        for axis in 0..table.indexed_axes.len() {
            cells.json(&Value::UInt(unravel(row, table.indexed_axes, axis).into()))?;
        }
        for (variable, values) in table.variables.iter().zip(&mut columns) {
            for _ in 0..table.width.unwrap_or(1) {
                let value = values.pull()?;
                cells.value(variable.datatype(), &value).with_context(|| variable.path().to_owned())?;
            }
        }
        cells.end_row()?;
    }
    Ok(cells.csv.flush()?)
}

struct Cells<W: Write> {
    csv: csv::Writer<W>,
    defuse: bool,
    scratch: Vec<u8>,
}

impl<W: Write> Cells<W> {
    fn header(&mut self, table: &Table) -> Result<()> {
        table.index_names().try_for_each(|name| self.text(&name))?;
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
            return (0..length).try_for_each(|at| self.names(&format!("{name}[{at}]"), inner, datatype));
        }
        match datatype.class() {
            Class::Array(item, shape) => self.names(name, shape, item),
            Class::Compound(_) => self.field_names(&format!("{name}."), datatype),
            Class::Complex(_) => ["r", "i"].iter().try_for_each(|part| self.text(&format!("{name}.{part}"))),
            _ => self.text(name),
        }
    }

    fn field_names(&mut self, prefix: &str, compound: &Datatype) -> Result<()> {
        let mut fields = compound.fields().iter();
        fields.try_for_each(|field| self.names(&format!("{prefix}{}", field.name()), &[], field.datatype()))
    }

    fn value(&mut self, datatype: &Datatype, value: &Value) -> Result<()> {
        match (datatype.class(), value) {
            (Class::Array(item, shape), _) => self.array(item, shape.len(), value),
            (Class::Compound(fields), Value::Compound(values)) => {
                fields.iter().zip(values).try_for_each(|(field, (_, v))| self.value(field.datatype(), v))
            }
            (Class::Complex(part), &Value::Complex(real, imaginary)) => {
                [real, imaginary].into_iter().try_for_each(|number| self.value(part, &Value::Float(number)))
            }
            (_, Value::String(text)) => self.text(text),
            (_, Value::Enum(_, Some(name))) => self.text(name),
            (_, Value::Bytes(_)) => Err(unfit(value)),
            (_, Value::Opaque(_)) => self.text(&value.to_string()),
            _ if value.as_f64().is_some_and(|number| !number.is_finite()) => {
                Ok(self.csv.write_field(value.to_string())?)
            }
            _ => self.json(value),
        }
    }

    fn array(&mut self, item: &Datatype, rank: usize, value: &Value) -> Result<()> {
        match value {
            Value::List(items) if rank > 0 => items.iter().try_for_each(|v| self.array(item, rank - 1, v)),
            _ => self.value(item, value),
        }
    }

    fn text(&mut self, text: &str) -> Result<()> {
        Ok(self.csv.write_field(text_cell(text, self.defuse).as_bytes())?)
    }

    /// A number, a truth value or a sequence, which all look as they do in JSON.
    fn json(&mut self, value: &Value) -> Result<()> {
        self.scratch.clear();
        json::write(&mut self.scratch, &Json(value))?;
        Ok(self.csv.write_field(&self.scratch)?)
    }

    fn end_row(&mut self) -> Result<()> {
        Ok(self.csv.write_record(None::<&[u8]>)?)
    }
}
