//! Fitted parameters: a row for each, or a row for each time slice.

use h5lite::{Object, Result, Writer};

use super::part::Part;
use super::{Column, Schema, Table};

/// The fitted parameters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Params {
    /// One for each parameter of a baseline, spectrum, 2d or joint fit.
    Long(Vec<Parameter>),
    /// The values of a slice-by-slice fit: a row for each slice, a column for each parameter.
    Wide(Table),
}

/// One parameter and its fitted value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// The fitted value.
    pub value: f64,
    /// The standard error, if the optimiser gave one.
    pub stderr: Option<f64>,
    /// The start value.
    pub init_value: f64,
    /// What the optimiser was allowed to do with it.
    pub constraint: Constraint,
}

/// What the optimiser may do with a parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Constraint {
    /// The lower bound, which may be infinite.
    pub min: f64,
    /// The upper bound, which may be infinite.
    pub max: f64,
    /// Whether it is free.
    pub vary: bool,
    /// The expression that it is derived by.
    pub expr: Option<String>,
}

impl Default for Constraint {
    /// Free and unbounded.
    fn default() -> Self {
        Self { min: f64::NEG_INFINITY, max: f64::INFINITY, vary: true, expr: None }
    }
}

impl Parameter {
    /// A free and unbounded parameter without an error.
    pub fn new(name: impl Into<String>, init_value: f64, value: f64) -> Self {
        Self { name: name.into(), value, stderr: None, init_value, constraint: Constraint::default() }
    }
}

impl Params {
    /// The names of the parameters, in order.
    pub fn names(&self) -> Vec<&str> {
        match self {
            Self::Long(rows) => rows.iter().map(|row| row.name.as_str()).collect(),
            Self::Wide(table) => table.labels(),
        }
    }

    /// Whether a refit has found the same optimum as the `stored` one.
    pub(super) fn is_close_to(&self, stored: &Self) -> bool {
        let values = |params: &Self| match params {
            Self::Long(rows) => Vec::from_iter(rows.iter().map(|row| row.value)),
            Self::Wide(table) => (0..table.rows()).flat_map(|row| table.numbers_in(row)).collect(),
        };
        let ours = values(self);
        let theirs = values(stored);
        self.names() == stored.names()
            && ours.len() == theirs.len()
            && ours.into_iter().zip(theirs).all(|(a, b)| is_close(a, b))
    }
}

/// trspecfit's test for the same fitted value.
pub(super) fn is_close(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan()) || (b.is_finite() && (a - b).abs() <= 1e-12 + 1e-6 * b.abs())
}

fn constraints(table: &Table) -> Result<Vec<(String, Constraint)>> {
    let name = table.texts("name")?;
    let min = table.floats("min")?;
    let max = table.floats("max")?;
    let vary = table.bools("vary")?;
    let expr = table.texts("expr")?;
    let row = |at: usize| {
        let expr = Some(expr[at].clone()).filter(|expr| !expr.is_empty());
        (name[at].clone(), Constraint { min: min[at], max: max[at], vary: vary[at], expr })
    };
    Ok((0..table.rows()).map(row).collect())
}

/// The columns `min`, `max`, `vary` and `expr`.
fn constraint_columns(rows: &[&Constraint]) -> [(&'static str, Column); 4] {
    [
        ("min", Column::Float(rows.iter().map(|row| row.min).collect())),
        ("max", Column::Float(rows.iter().map(|row| row.max).collect())),
        ("vary", Column::Bool(rows.iter().map(|row| row.vary).collect())),
        ("expr", Column::Text(rows.iter().map(|row| row.expr.clone().unwrap_or_default()).collect())),
    ]
}

pub(super) fn long_table(rows: &[Parameter]) -> Result<Table> {
    let floats = |get: fn(&Parameter) -> f64| Column::Float(rows.iter().map(get).collect());
    let values = [
        ("name", Column::Text(rows.iter().map(|row| row.name.clone()).collect())),
        ("value", floats(|row| row.value)),
        ("stderr", floats(|row| row.stderr.unwrap_or(f64::NAN))),
        ("init_value", floats(|row| row.init_value)),
    ];
    Table::new(
        values.into_iter().chain(constraint_columns(&Vec::from_iter(rows.iter().map(|r| &r.constraint)))),
    )
}

pub(super) fn constraint_table(rows: &[(String, Constraint)]) -> Result<Table> {
    let [min, max, vary, expr] = constraint_columns(&Vec::from_iter(rows.iter().map(|(_, row)| row)));
    Table::new([
        ("name", Column::Text(rows.iter().map(|(name, _)| name.clone()).collect())),
        vary,
        min,
        max,
        expr,
    ])
}

impl Part for Params {
    fn read(object: Object) -> Result<Self> {
        let table = Table::read(object)?;
        if table.is_numeric() {
            return Ok(Self::Wide(table));
        }
        let value = table.floats("value")?;
        let stderr = table.floats("stderr")?;
        let init = table.floats("init_value")?;
        let rows = constraints(&table)?.into_iter().enumerate().map(|(at, (name, constraint))| {
            let stderr = Some(stderr[at]).filter(|stderr| !stderr.is_nan());
            Parameter { name, value: value[at], stderr, init_value: init[at], constraint }
        });
        Ok(Self::Long(rows.collect()))
    }

    fn write(&self, writer: &mut Writer, path: &str, schema: Schema) -> Result<()> {
        match self {
            Self::Long(rows) => long_table(rows)?.write(writer, path, schema),
            Self::Wide(table) => table.write(writer, path, schema),
        }
    }
}

impl Part for Vec<(String, Constraint)> {
    fn read(object: Object) -> Result<Self> {
        constraints(&Table::read(object)?)
    }

    fn write(&self, writer: &mut Writer, path: &str, schema: Schema) -> Result<()> {
        constraint_table(self)?.write(writer, path, schema)
    }
}
