//! Tables with arbitrary column labels, and their two encodings.

use std::sync::Arc;

use h5lite::{Class, Dataset, Datatype, Object, Result, Value, Writer};

use super::Schema;
use super::part::{Part, spec};
use crate::error::{ensure, error};

/// Labelled columns of equal length: a pandas `DataFrame`. Empty text and NaN are values like any other.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    rows: usize,
    columns: Vec<(String, Column)>,
}

/// The cells of one column of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// Text.
    Text(Vec<String>),
    /// Numbers.
    Float(Vec<f64>),
    /// Truth values.
    Bool(Vec<bool>),
}

impl Table {
    /// A table of these columns, which must be equally long. Labels may repeat.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the columns differ in length.
    pub fn new(columns: impl IntoIterator<Item = (impl Into<String>, Column)>) -> Result<Self> {
        let columns: Vec<_> = columns.into_iter().map(|(label, column)| (label.into(), column)).collect();
        let rows = columns.first().map_or(0, |(_, column)| column.len());
        ensure!(columns.iter().all(|(_, c)| c.len() == rows), InvalidInput, "the columns differ in length");
        Ok(Self { rows, columns })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The columns with their labels, in order.
    pub fn columns(&self) -> &[(String, Column)] {
        &self.columns
    }

    /// The first column with this label.
    pub fn column(&self, label: &str) -> Option<&Column> {
        self.columns.iter().find(|(known, _)| known == label).map(|(_, column)| column)
    }

    pub(super) fn labels(&self) -> Vec<&str> {
        self.columns.iter().map(|(label, _)| label.as_str()).collect()
    }

    pub(super) fn is_numeric(&self) -> bool {
        self.columns.iter().all(|(_, column)| matches!(column, Column::Float(_)))
    }

    /// The numbers in one row.
    pub(super) fn numbers_in(&self, row: usize) -> impl Iterator<Item = f64> {
        self.columns.iter().filter_map(move |(_, column)| match column {
            Column::Float(values) => values.get(row).copied(),
            _ => None,
        })
    }

    pub(super) fn floats(&self, label: &str) -> Result<&[f64]> {
        let Some(Column::Float(values)) = self.column(label) else { return Err(no_column("numbers", label)) };
        Ok(values)
    }

    pub(super) fn texts(&self, label: &str) -> Result<&[String]> {
        let Some(Column::Text(values)) = self.column(label) else { return Err(no_column("text", label)) };
        Ok(values)
    }

    pub(super) fn bools(&self, label: &str) -> Result<&[bool]> {
        let Some(Column::Bool(values)) = self.column(label) else {
            return Err(no_column("truth values", label));
        };
        Ok(values)
    }

    /// The first column, where that names the rows.
    pub(super) fn row_names(&self) -> Option<&[String]> {
        if let Some((_, Column::Text(names))) = self.columns.first() { Some(names) } else { None }
    }

    /// Stores it as records whose fields have these names.
    pub(super) fn write_records(
        &self,
        fields: &[String],
        writer: &mut Writer,
        path: &str,
        schema: Schema,
    ) -> Result<()> {
        let columns = || fields.iter().zip(self.columns.iter().map(|(_, column)| column));
        let types: Vec<_> =
            columns().map(|(name, c)| Ok((name.as_str(), c.datatype()?))).collect::<Result<_>>()?;
        let record =
            |row| Value::Compound(columns().map(|(name, c)| (Arc::from(&**name), c.value(row))).collect());
        writer.create_dataset(path, &spec(Datatype::compound(types)?, &[self.rows as u64], schema))?;
        writer.write(path, &Vec::from_iter((0..self.rows).map(record)))
    }
}

fn no_column(kind: &str, label: &str) -> h5lite::Error {
    error!(Corrupt, "it has no column of {kind} labelled {label:?}")
}

impl Column {
    fn len(&self) -> usize {
        match self {
            Self::Text(values) => values.len(),
            Self::Float(values) => values.len(),
            Self::Bool(values) => values.len(),
        }
    }

    /// What the `dtypes` attribute calls it.
    fn tag(&self) -> &'static str {
        match self {
            Self::Text(_) => "str",
            Self::Float(_) => "float64",
            Self::Bool(_) => "bool",
        }
    }

    fn datatype(&self) -> Result<Datatype> {
        match self {
            Self::Text(_) => Datatype::of::<String>(),
            Self::Float(_) => Datatype::of::<f64>(),
            Self::Bool(_) => Datatype::of::<bool>(),
        }
    }

    fn value(&self, row: usize) -> Value {
        match self {
            Self::Text(values) => Value::String(values[row].clone()),
            Self::Float(values) => Value::Float(values[row]),
            Self::Bool(values) => Value::Bool(values[row]),
        }
    }

    fn push(&mut self, value: Value) -> Result<()> {
        match (self, value.as_f64(), value) {
            (Self::Text(values), _, Value::String(text)) => values.push(text),
            (Self::Float(values), Some(number), _) => values.push(number),
            (Self::Bool(values), _, Value::Bool(truth)) => values.push(truth),
            (column, _, value) => return Err(error!(Corrupt, "{value} is in a column of {}", column.tag())),
        }
        Ok(())
    }
}

/// Reads one-dimensional records as columns, labelled by their fields.
pub(super) fn read_records(dataset: &Dataset) -> Result<Table> {
    let datatype = dataset.datatype();
    let shape = dataset.shape();
    let is_records = matches!(datatype.class(), Class::Compound(_)) && shape.len() == 1;
    ensure!(is_records, Corrupt, "it holds {datatype} of shape {shape:?}, not a list of records");
    let empty = |datatype: &Datatype| match datatype {
        _ if datatype.is_string() => Column::Text(Vec::new()),
        _ if datatype.is_bool() => Column::Bool(Vec::new()),
        _ => Column::Float(Vec::new()),
    };
    let mut columns: Vec<_> =
        datatype.fields().iter().map(|f| (f.name().into_owned(), empty(f.datatype()))).collect();
    for record in dataset.iter::<Value>()? {
        if let Value::Compound(fields) = record? {
            for ((_, column), (_, value)) in columns.iter_mut().zip(fields) {
                column.push(value)?;
            }
        }
    }
    Table::new(columns)
}

fn read_matrix(dataset: &Dataset) -> Result<Table> {
    let &[rows, width] = dataset.shape() else {
        return Err(error!(Corrupt, "a table of numbers has two axes, not the shape {:?}", dataset.shape()));
    };
    let cells = dataset.read::<f64>()?;
    let width = width as usize;
    let column = |first| Column::Float(cells.iter().skip(first).step_by(width).copied().collect());
    // Without columns, no cell bounds the number of rows.
    let rows = if width == 0 { 0 } else { rows as usize };
    Ok(Table { rows, columns: (0..width).map(|first| (String::new(), column(first))).collect() })
}

impl Part for Table {
    fn read(object: Object) -> Result<Self> {
        let dataset = object.into_dataset()?;
        let labels = dataset.attr("columns")?;
        let fields = dataset.datatype().fields().len();
        // NumPy makes floats of an empty list.
        let labels: Vec<String> = if labels.is_empty() { Vec::new() } else { labels.read()? };
        let width = if fields > 0 { fields as u64 } else { dataset.shape().get(1).copied().unwrap_or(0) };
        ensure!(labels.len() as u64 == width, Corrupt, "it has {} labels for {width} columns", labels.len());
        let mut table = if fields > 0 { read_records(&dataset)? } else { read_matrix(&dataset)? };
        for ((label, _), text) in table.columns.iter_mut().zip(labels) {
            *label = text;
        }
        if fields > 0 {
            let said = dataset.attr("dtypes")?.read::<String>()?;
            let found: Vec<_> = table.columns.iter().map(|(_, column)| column.tag()).collect();
            ensure!(said == found, Corrupt, "its dtypes are given as {said:?}, but are {found:?}");
        }
        Ok(table)
    }

    fn write(&self, writer: &mut Writer, path: &str, schema: Schema) -> Result<()> {
        if self.is_numeric() {
            let shape = [self.rows, self.columns.len()].map(|length| length as u64);
            writer.create_dataset(path, &spec(Datatype::of::<f64>()?, &shape, schema))?;
            writer.write(path, &Vec::from_iter((0..self.rows).flat_map(|row| self.numbers_in(row))))?;
        } else {
            let fields: Vec<_> = (0..self.columns.len()).map(field_name).collect();
            self.write_records(&fields, writer, path, schema)?;
            writer.set_attr_list(
                path,
                "dtypes",
                &Vec::from_iter(self.columns.iter().map(|(_, c)| c.tag())),
            )?;
        }
        writer.set_attr_list(path, "columns", &self.labels())
    }
}

pub(super) fn field_name(position: usize) -> String {
    format!("c{position:06}")
}
