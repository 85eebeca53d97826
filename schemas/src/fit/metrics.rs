//! The stored measures of how good a fit is.

use h5lite::{Object, Result, Writer};

use super::part::Part;
use super::table::read_records;
use super::{Column, Lazy, Schema, Table};

/// A measure of how good a fit is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// The sum of the squared residuals.
    Chi2Raw,
    /// The same for each degree of freedom.
    Chi2RedRaw,
    /// Chi-square in units of the declared noise, and NaN without one.
    Chi2,
    /// The same for each degree of freedom: about 1 for a good fit.
    Chi2Red,
    /// The coefficient of determination.
    R2,
    /// Akaike's information criterion.
    Aic,
    /// The Bayesian information criterion.
    Bic,
}

impl Metric {
    /// All of them, in the order of an archive.
    pub const ALL: &[Self] =
        &[Self::Chi2Raw, Self::Chi2RedRaw, Self::Chi2, Self::Chi2Red, Self::R2, Self::Aic, Self::Bic];

    /// Those that need no count of free parameters, which one file's share of a joint fit lacks.
    pub(super) const OF_A_SHARE: &[Self] = &[Self::Chi2Raw, Self::Chi2, Self::R2];

    /// Its name in an archive, such as `chi2_red`.
    pub fn name(self) -> &'static str {
        ["chi2_raw", "chi2_red_raw", "chi2", "chi2_red", "r2", "aic", "bic"][self as usize]
    }
}

/// A value for each metric that is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scores([Option<f64>; 7]);

impl Scores {
    pub(super) fn from_fn(mut value: impl FnMut(Metric) -> Option<f64>) -> Self {
        Self(std::array::from_fn(|index| value(Metric::ALL[index])))
    }

    /// The value, unless the archive leaves it out. NaN is a value.
    pub fn get(&self, metric: Metric) -> Option<f64> {
        self.0[metric as usize]
    }
}

/// The metrics of a slot.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Metrics {
    /// For the fit as a whole.
    Scalar(Scores),
    /// For each slice of a slice-by-slice fit.
    PerSlice(Lazy<Vec<Scores>>),
}

impl Metrics {
    /// The metrics of the whole fit. Over slices, the reduced chi-squares and `r2` are means and
    /// the others are sums.
    ///
    /// # Errors
    ///
    /// As for [`Lazy::load`], if the metrics are stored for each slice.
    pub fn overall(&self) -> Result<Scores> {
        let slices = match self {
            Self::Scalar(scores) => return Ok(*scores),
            Self::PerSlice(slices) => slices.load()?,
        };
        Ok(Scores::from_fn(|metric| {
            let sum = slices.iter().map(|slice| slice.get(metric)).sum::<Option<f64>>()?;
            let is_mean = matches!(metric, Metric::Chi2RedRaw | Metric::Chi2Red | Metric::R2);
            Some(if is_mean { sum / slices.len() as f64 } else { sum })
        }))
    }
}

/// A column for each metric that all rows have.
pub(super) fn table(rows: &[Scores]) -> Result<Table> {
    Table::new(Metric::ALL.iter().filter_map(|&metric| {
        Some((metric.name(), Column::Float(rows.iter().map(|row| row.get(metric)).collect::<Option<_>>()?)))
    }))
}

impl Part for Vec<Scores> {
    fn read(object: Object) -> Result<Self> {
        let table = read_records(&object.into_dataset()?)?;
        let columns: Vec<_> = Metric::ALL.iter().map(|metric| table.floats(metric.name()).ok()).collect();
        Ok((0..table.rows())
            .map(|row| Scores::from_fn(|metric| Some(columns[metric as usize]?[row])))
            .collect())
    }

    fn write(&self, writer: &mut Writer, path: &str, schema: Schema) -> Result<()> {
        let table = table(self)?;
        table.write_records(
            &Vec::from_iter(table.labels().into_iter().map(String::from)),
            writer,
            path,
            schema,
        )
    }
}
