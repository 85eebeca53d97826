//! The values in an HDF5 file that are to be converted.

mod exact;
mod table;
mod variable;

use std::fmt;

use h5lite::{Attribute, Class, Dataset, Datatype, Group, IntoSelection, Object, ObjectKind};

pub(crate) use table::Table;
pub use table::unravel;
pub use variable::{Values, Variable};

use crate::Result;
use crate::error::{bail, ensure};

/// The values of a dataset, of an attribute or of a group of columns, which are read only when they
/// are converted.
///
/// A reference is converted as the path of its target. The attribute `units` of a dataset becomes
/// Arrow metadata of that name.
///
/// ```
/// use labarc_tables::{CsvText, Data, Format};
///
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/scan.h5");
/// let file = h5lite::File::open(path)?;
/// let first_peak = Data::dataset(&file.dataset("/entry/peaks")?)?.slice(..1)?;
///
/// let mut csv = Vec::new();
/// first_peak.write(Format::Csv(CsvText::Defused), &mut csv)?;
/// assert_eq!(csv, b"reflection,two_theta,width,height\n111,28.44,0.21,9400\n");
/// # Ok::<(), labarc_tables::Error>(())
/// ```
#[derive(Clone)]
pub struct Data {
    /// There is at least one, and all have the same shape.
    variables: Vec<Variable>,
    is_group: bool,
    left_out: Vec<String>,
}

impl Data {
    /// The elements of a dataset.
    ///
    /// # Errors
    ///
    /// Fails if the root group of its file cannot be read.
    pub fn dataset(dataset: &Dataset) -> Result<Self> {
        Ok(Variable::dataset(&dataset.as_object().file()?, dataset).into())
    }

    /// The elements of an attribute of `owner`.
    ///
    /// # Errors
    ///
    /// Fails if the root group of its file cannot be read.
    pub fn attribute(owner: &Object, attribute: &Attribute) -> Result<Self> {
        Ok(Variable::attribute(&owner.file()?, attribute).into())
    }

    /// The one-dimensional datasets of a group, as columns in the order of their creation.
    /// [`left_out`](Self::left_out) names its other members.
    ///
    /// # Errors
    ///
    /// [`NotATable`](crate::ErrorKind::NotATable) if there are no such datasets, or if their lengths
    /// differ. It also fails if a member cannot be opened.
    pub fn group(group: &Group) -> Result<Self> {
        let mut columns = Vec::new();
        let mut left_out = Vec::new();
        for link in group.links_in_creation_order()? {
            let object = group.follow(&link)?;
            if object.kind() == ObjectKind::Dataset {
                let variable = Variable::dataset(&object.file()?, &object.into_dataset()?);
                if variable.shape().len() == 1 {
                    columns.push(variable);
                    continue;
                }
            }
            left_out.push(link.name().into_owned());
        }
        let path = group.path();
        ensure!(
            !columns.is_empty(),
            NotATable,
            "{path} is a group with no one-dimensional dataset; name a dataset in it"
        );
        if let Some([a, b]) = columns.windows(2).find(|pair| pair[0].len() != pair[1].len()) {
            let lengths = format!("{} has {} rows and {} has {}", a.name, a.len(), b.name, b.len());
            bail!(NotATable, "{path} is not a table, as {lengths}; name a dataset in it");
        }
        Ok(Self { variables: columns, is_group: true, left_out })
    }

    /// The names of the members of a [group](Self::group) that are not one-dimensional datasets.
    pub fn left_out(&self) -> &[String] {
        &self.left_out
    }

    /// The length of each axis. A group has one axis.
    pub fn shape(&self) -> &[u64] {
        self.variables[0].shape()
    }

    /// A part of the values, chosen as for [`View::slice`](h5lite::View::slice).
    ///
    /// # Errors
    ///
    /// Fails if the selection is malformed or does not fit the shape.
    pub fn slice(&self, selection: impl IntoSelection) -> Result<Self> {
        let selection = selection.into_selection()?;
        let mut part = self.clone();
        for variable in &mut part.variables {
            *variable = variable.slice(&selection)?;
        }
        Ok(part)
    }

    /// How many elements there are in all columns together.
    pub fn elements(&self) -> u64 {
        self.variables[0].len().saturating_mul(self.variables.len() as u64)
    }

    /// How many of the [`elements`](Self::elements) a conversion has read. Clones share this count,
    /// so another thread can follow the progress with one.
    pub fn elements_read(&self) -> u64 {
        self.variables.iter().map(Variable::elements_read).sum()
    }

    /// The columns of a group, or else the one dataset or attribute.
    #[doc(hidden)]
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The dataset or attribute, unless this is a group.
    #[doc(hidden)]
    pub fn as_array(&self) -> Option<&Variable> {
        if self.is_group { None } else { self.variables.first() }
    }

    /// Fails if a float would be rounded on its way to a [`Value`](h5lite::Value).
    pub(crate) fn check_exact(&self) -> Result<()> {
        for variable in &self.variables {
            exact::check(variable)?;
        }
        Ok(())
    }
}

#[doc(hidden)]
impl From<Variable> for Data {
    fn from(variable: Variable) -> Self {
        Self { variables: vec![variable], is_group: false, left_out: Vec::new() }
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let paths: Vec<_> = self.variables.iter().map(|variable| variable.path()).collect();
        f.debug_struct("Data").field("paths", &paths).field("shape", &self.shape()).finish()
    }
}

/// Whether `test` holds for this type or for any type within it.
fn contains(datatype: &Datatype, test: fn(&Datatype) -> bool) -> bool {
    test(datatype)
        || match datatype.class() {
            Class::Array(item, _) | Class::Sequence(item) | Class::Complex(item) => contains(item, test),
            _ => datatype.fields().iter().any(|field| contains(field.datatype(), test)),
        }
}
