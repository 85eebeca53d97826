//! The type that the rows of a table are stored as.

use std::collections::HashMap;
use std::fmt::Debug;

use arrow_schema::{Field, Schema};
use h5lite::{Class, Datatype};

use super::{Import, columns};
use crate::error::{Located, ensure};
use crate::input::{ColumnType, Needs};
use crate::{Result, Warning, text};

pub(super) struct Target {
    /// The type of the dataset: a record, or for a matrix one number.
    pub datatype: Datatype,
    /// Empty, or for a matrix the number of columns.
    pub row_shape: Vec<u64>,
    /// In the stored order.
    pub slots: Vec<ColumnSlot>,
}

/// The place of one column within a stored row.
pub(super) struct ColumnSlot {
    pub name: String,
    /// Its place among the columns of a batch.
    pub column: usize,
    pub offset: usize,
    pub datatype: Datatype,
}

/// How the text of a file must be read to fit the dataset.
pub(super) fn needs(import: &Import) -> Needs {
    let fields = import.existing.iter().flat_map(Datatype::fields);
    let types = fields.map(|field| (field.name().into_owned(), ColumnType::of(field.datatype())));
    Needs { types: types.collect(), wants_numbers: import.is_matrix }
}

impl Target {
    pub fn new(import: &mut Import, schema: &Schema) -> Result<Self> {
        if import.is_matrix {
            return Self::matrix(import, schema);
        }
        let datatype = match &import.existing {
            Some(datatype) => {
                expect_same_columns(schema, datatype, &import.dataset_name())?;
                datatype.clone()
            }
            None => {
                let mut fields = Vec::new();
                for field in schema.fields() {
                    fields.push((field.name().as_str(), field_type(import, field)?));
                }
                Datatype::compound(fields)?
            }
        };
        let columns: HashMap<_, _> =
            schema.fields().iter().map(|field| field.name().as_str()).zip(0..).collect();
        let mut slots = Vec::new();
        for field in datatype.fields() {
            let name = field.name().into_owned();
            let column = columns.get(name.as_str()).copied();
            ensure!(column.is_some(), Mismatch, "column {name:?} is missing");
            let column = column.unwrap_or_default();
            slots.push(ColumnSlot {
                name,
                column,
                offset: field.offset(),
                datatype: field.datatype().clone(),
            });
        }
        Ok(Self { datatype, row_shape: Vec::new(), slots })
    }

    fn matrix(import: &mut Import, schema: &Schema) -> Result<Self> {
        let mut types = Vec::new();
        for field in schema.fields() {
            let is_number = field.data_type().is_integer() || field.data_type().is_floating();
            ensure!(
                is_number,
                Mismatch,
                "column {:?} holds {}, and a matrix only numbers",
                field.name(),
                field.data_type()
            );
            types.push(match &import.existing {
                Some(datatype) => datatype.clone(),
                None => field_type(import, field)?,
            });
        }
        ensure!(!types.is_empty(), Mismatch, "a matrix needs a column");
        let datatype =
            if types.iter().all(|it| *it == types[0]) { types[0].clone() } else { Datatype::of::<f64>()? };
        let slot = |(column, field): (usize, &std::sync::Arc<Field>)| ColumnSlot {
            name: field.name().clone(),
            column,
            offset: column * datatype.size(),
            datatype: datatype.clone(),
        };
        let slots = schema.fields().iter().enumerate().map(slot).collect();
        Ok(Self { row_shape: vec![types.len() as u64], slots, datatype })
    }

    pub fn is_matrix(&self) -> bool {
        !self.row_shape.is_empty()
    }

    pub fn row_elements(&self) -> usize {
        if self.is_matrix() { self.slots.len() } else { 1 }
    }

    pub fn row_bytes(&self) -> usize {
        self.row_elements() * self.datatype.size()
    }
}

/// Integers and booleans have no value that means "missing", but floats do.
fn field_type(import: &mut Import, field: &Field) -> Result<Datatype> {
    if let Some(given) = import.csv.type_of(field.name()) {
        return Ok(given.clone());
    }
    let datatype = columns::datatype(field.data_type()).at(|| format!("column {:?}", field.name()))?;
    if field.is_nullable() && matches!(datatype.class(), Class::Integer(_) | Class::Enum(..)) {
        (import.on_warning)(Warning::MissingValues { column: field.name().clone() });
        return Ok(Datatype::of::<f64>()?);
    }
    Ok(datatype)
}

fn expect_same_columns(schema: &Schema, datatype: &Datatype, dataset: &str) -> Result<()> {
    ensure!(
        !datatype.fields().is_empty(),
        Mismatch,
        "{dataset} holds {datatype}, so a table cannot be appended to it"
    );
    let given = sorted_list(schema.fields().iter().map(|field| field.name()));
    let needed = sorted_list(datatype.fields().iter().map(|field| field.name()));
    ensure!(given == needed, Mismatch, "the columns are {given}, but {dataset} has {needed}");
    Ok(())
}

/// The names are quoted, so two lists are equal only if their names are.
fn sorted_list(names: impl Iterator<Item: Debug>) -> String {
    let mut quoted: Vec<_> = names.map(|name| format!("{name:?}")).collect();
    quoted.sort();
    text::join(quoted, ", ")
}
