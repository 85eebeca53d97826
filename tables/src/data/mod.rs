//! The values in an HDF5 file that are to be converted.

mod exact;
mod group;
mod table;
mod variable;

use std::fmt;

use h5lite::{Attribute, Class, Dataset, Datatype, Group, IntoSelection, Object, ObjectKind};

pub use group::one_dimensional;
use group::{Characters, Members};
pub(crate) use table::Table;
pub use table::unravel;
pub(crate) use variable::StoredBytes;
pub use variable::{Values, Variable};

use crate::error::{bail, ensure};
use crate::{Result, Warning, text};

/// What [`Data::object`] makes of a dataset or a group. By default, all values are as they are stored.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Only these datasets of a group or these fields of a table, in this order.
    pub columns: Vec<String>,
    /// Applies `scale_factor` and `add_offset`, and gives NaN for `_FillValue` and `missing_value`.
    pub unpacks: bool,
    /// Takes the last axis of an array of single characters as text.
    pub joins_characters: bool,
}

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
    /// [`left_out`](Self::left_out) names its other members, among them netCDF's bare dimensions.
    ///
    /// Of a NeXus log, the columns are `time`, `absolute_time` if the log tells its origin and its units,
    /// `value`, and whatever else has a row for each time.
    ///
    /// # Errors
    ///
    /// [`NotATable`](crate::ErrorKind::NotATable) if there are no such datasets, or if their lengths
    /// differ. It also fails if a member cannot be opened.
    pub fn group(group: &Group) -> Result<Self> {
        Self::object(group, &ReadOptions::default())
    }

    /// The values of a dataset or a group, with what `options` asks for.
    ///
    /// ```
    /// use labarc_tables::{Data, ReadOptions};
    ///
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/scan.h5");
    /// let mut options = ReadOptions::default();
    /// options.columns = vec!["height".into(), "reflection".into()];
    /// let peaks = Data::object(&h5lite::File::open(path)?.object("/entry/peaks")?, &options)?;
    /// assert_eq!(peaks.to_batch()?.num_columns(), 2);
    /// # Ok::<(), labarc_tables::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`dataset`](Self::dataset) and [`group`](Self::group). It is
    /// [`UnknownColumn`](crate::ErrorKind::UnknownColumn) if a chosen column does not exist, and
    /// [`Mismatch`](crate::ErrorKind::Mismatch) if a dataset has no characters to join.
    pub fn object(object: &Object, options: &ReadOptions) -> Result<Self> {
        let path = object.path();
        let mut data = if object.kind() == ObjectKind::Group {
            let group = object.clone().into_group()?;
            let characters = if options.joins_characters { Characters::Joined } else { Characters::Kept };
            if options.columns.is_empty() {
                let Members { columns, left_out } = Members::of(&group, characters)?;
                Self::of_columns(path, columns, left_out)?
            } else {
                Self::of_columns(path, group::chosen(&group, &options.columns, characters)?, Vec::new())?
            }
        } else {
            Self::dataset(&object.clone().into_dataset()?)?.with(options)?
        };
        if options.unpacks {
            data.variables = data.variables.iter().map(Variable::unpacked).collect::<Result<_>>()?;
        }
        Ok(data)
    }

    /// The chosen fields of a dataset or an attribute, or its characters as text.
    #[doc(hidden)]
    pub fn with(self, options: &ReadOptions) -> Result<Self> {
        let whole = &self.variables[0];
        if options.columns.is_empty() {
            return Ok(if options.joins_characters { whole.spelled()?.into() } else { self });
        }
        let fields = whole.datatype().fields();
        let path = whole.path();
        ensure!(
            !fields.is_empty() && whole.shape().len() == 1,
            NotATable,
            "{path} is no table with columns to choose"
        );
        let mut columns = Vec::new();
        for name in &options.columns {
            let Some(index) = fields.iter().position(|field| field.name() == *name) else {
                let names = text::shorten(text::join(fields.iter().map(|field| field.name()), ", "), 300);
                bail!(UnknownColumn, "{path} has no column {name:?}, only {names}");
            };
            columns.push(whole.field(index)?);
        }
        Self::of_columns(path, columns, Vec::new())
    }

    /// The names of the members of a [group](Self::group) that are not columns.
    pub fn left_out(&self) -> &[String] {
        &self.left_out
    }

    /// Why the values may not be what they seem: a [`Packed`](Warning::Packed) or a
    /// [`BareDimension`](Warning::BareDimension) for each dataset that is one.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        for variable in &self.variables {
            let path = variable.path().to_owned();
            let warning = match variable.packing() {
                _ if variable.is_bare_dimension() => Warning::BareDimension { path },
                Ok(Some(packing)) => Warning::Packed { path, attributes: packing.describe() },
                Err(fault) => Warning::Packed { path, attributes: fault.to_string() },
                Ok(None) => continue,
            };
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        warnings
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
