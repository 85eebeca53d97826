//! The values that `cat`, `export` and `show` work on.

pub mod cells;
mod exact;
pub mod rows;
mod table;
mod variable;

use anyhow::{Result, bail, ensure};
use h5lite::{Class, Datatype, Group, ObjectKind, Selection};

pub use table::{Table, unravel};
pub use variable::{Values, Variable};

use crate::lookup::Target;
use crate::terminal::{self, Progress};

pub enum Data {
    /// A dataset or an attribute.
    Array(Variable),
    /// The one-dimensional datasets of a group. There is at least one, and all are equally long.
    Columns(Vec<Variable>),
}

impl Data {
    pub fn new(target: Target) -> Result<Self> {
        Ok(match target {
            Target::Attribute(owner, attribute) => {
                Self::Array(Variable::attribute(&owner.file()?, &attribute))
            }
            Target::Object(object) if object.kind() == ObjectKind::Group => {
                Self::Columns(columns(&object.into_group()?)?)
            }
            Target::Object(object) => {
                Self::Array(Variable::dataset(&object.file()?, &object.into_dataset()?))
            }
        })
    }

    pub fn variables(&self) -> &[Variable] {
        match self {
            Self::Array(variable) => std::slice::from_ref(variable),
            Self::Columns(variables) => variables,
        }
    }

    pub fn shape(&self) -> &[u64] {
        self.variables()[0].shape()
    }

    pub fn slice(&self, selection: &Selection) -> Result<Self> {
        let slice = |variable: &Variable| variable.slice(selection);
        Ok(match self {
            Self::Array(variable) => Self::Array(slice(variable)?),
            Self::Columns(variables) => Self::Columns(variables.iter().map(slice).collect::<Result<_>>()?),
        })
    }

    /// Fails if a float would be rounded on its way to a [`Value`](h5lite::Value).
    pub fn check_exact(&self) -> Result<()> {
        self.variables().iter().try_for_each(|variable| exact::check(variable))
    }

    /// Follows the reading of all elements.
    pub fn progress(&self, activity: &'static str) -> Progress {
        let variables = self.variables().to_vec();
        let total = variables[0].len().saturating_mul(variables.len() as u64);
        Progress::new(activity, total, move || variables.iter().map(Variable::position).sum())
    }
}

fn columns(group: &Group) -> Result<Vec<Variable>> {
    let (mut columns, mut others) = (Vec::<Variable>::new(), Vec::new());
    for link in group.links_in_creation_order()? {
        let object = group.follow(&link)?;
        if object.kind() == ObjectKind::Dataset {
            let variable = Variable::dataset(&object.file()?, &object.into_dataset()?);
            if variable.shape().len() == 1 {
                columns.push(variable);
                continue;
            }
        }
        others.push(link.name().into_owned());
    }
    let path = group.path();
    ensure!(!columns.is_empty(), "{path} is a group with no one-dimensional dataset; name a dataset in it");
    if let Some([a, b]) = columns.windows(2).find(|pair| pair[0].len() != pair[1].len()) {
        let lengths = format!("{} has {} rows and {} has {}", a.name, a.len(), b.name, b.len());
        bail!("{path} is not a table, as {lengths}; name a dataset in it");
    }
    if !others.is_empty() {
        let others = terminal::text::shorten(others.join(", "), 200);
        terminal::warning(&format!("{path}: left out, as they are not one-dimensional datasets: {others}"));
    }
    Ok(columns)
}

/// Whether `test` holds for this type or for any type within it.
fn contains(datatype: &Datatype, test: fn(&Datatype) -> bool) -> bool {
    test(datatype)
        || match datatype.class() {
            Class::Array(item, _) | Class::Sequence(item) | Class::Complex(item) => contains(item, test),
            _ => datatype.fields().iter().any(|field| contains(field.datatype(), test)),
        }
}
