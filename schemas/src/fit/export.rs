//! Every table and curve of an archive as an Arrow record batch.

use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Float64Array, RecordBatch, StringArray};
use h5lite::Result;

use super::part::load_optional;
use super::window::Axes;
use super::{Array, Column, DataFile, Fit, Metrics, Params, Slot, Table, metrics, params};
use crate::error::{ensure, error};

type Columns = Vec<(String, ArrayRef)>;

impl DataFile {
    /// The tables `data`, with a row for each point and its `time` and `energy`, and `aux_axis`.
    ///
    /// # Errors
    ///
    /// As for [`Lazy::load`](super::Lazy::load) of each array, and `Corrupt` if the data do not fit their
    /// axes.
    pub fn tables(&self) -> Result<Vec<(&'static str, RecordBatch)>> {
        let axes = Axes::load(self)?;
        let data = self.data.load()?;
        ensure!(
            axes.shape().as_deref() == Some(data.shape()),
            Corrupt,
            "the data of {:?} do not fit their axes",
            self.name
        );
        let mut columns = grid(Some(&*axes.time).filter(|time| !time.is_empty()), &axes.energy);
        columns.push(("data".into(), data.to_arrow()));
        let aux_axis = axes.aux_axis.map(|axis| ("aux_axis", vec![("aux_axis".into(), axis.to_arrow())]));
        batches([("data", columns)].into_iter().chain(aux_axis))
    }
}

impl Fit<'_> {
    /// Each table that it has, under a name that suits a file.
    ///
    /// `curves` has a row for each point, with its axes, `observed`, `fit`, `residual` (observed
    /// minus fit) and all other curves. Tables with a row for each slice start with its `time`.
    ///
    /// # Errors
    ///
    /// As for [`Lazy::load`](super::Lazy::load) of each part, and `Corrupt` if their shapes do not fit each
    /// other.
    pub fn tables(self) -> Result<Vec<(&'static str, RecordBatch)>> {
        let mut tables = Vec::new();
        if let Params::Long(rows) = &*self.params().load()? {
            tables.push(("params", columns(&params::long_table(rows)?)));
        }
        match self {
            Self::Slot(file, slot) => {
                of_slot(file, slot, &mut tables).map_err(|fault| fault.in_object(slot.origin.path()))?;
            }
            Self::Joint(_, joint) => tables.push(("metrics", columns(&metrics::table(&[joint.metrics])?))),
        }
        let uncertainty = self.uncertainty();
        if let Some(table) = load_optional(uncertainty.conf_ci.as_ref())? {
            tables.push(("conf_ci", columns(&table)));
        }
        if let Some(table) = load_optional(uncertainty.correl.as_ref())? {
            let names = Arc::new(StringArray::from(table.labels())) as ArrayRef;
            tables.push(("correl", [vec![("name".into(), names)], columns(&table)].concat()));
        }
        if let Some(mcmc) = load_optional(uncertainty.mcmc.as_ref())? {
            tables.push(("mcmc_flatchain", columns(&mcmc.flatchain)));
            if let Some(table) = &mcmc.ci {
                tables.push(("mcmc_ci", columns(table)));
            }
            tables.push(("mcmc_lnsigma", vec![("lnsigma".into(), floats(vec![mcmc.lnsigma]))]));
            if let Some(fractions) = &mcmc.acceptance_fraction {
                tables.push(("mcmc_acceptance", vec![("acceptance_fraction".into(), fractions.to_arrow())]));
            }
        }
        batches(tables).map_err(|fault| fault.in_object(self.origin().path()))
    }

    /// The arrays that trspecfit exports of a `2d` or an `sbs` fit, under its names for them: `fit_2d` and
    /// `observed_2d` with a row for each time, `energy` and `time`. Any other fit has none.
    ///
    /// # Errors
    ///
    /// As for [`tables`](Self::tables).
    pub fn matrices(self) -> Result<Vec<(&'static str, Array)>> {
        let Self::Slot(file, slot) = self else { return Ok(Vec::new()) };
        let window = Axes::load(file)?.window(&slot.selection);
        let shape = window.shape();
        let Some(time) = window.time.filter(|_| slot.fit_type().keeps_time()) else { return Ok(Vec::new()) };
        let [fit, observed] = [slot.fit.load()?.into_owned(), slot.observed.load()?.into_owned()];
        let fits = fit.shape() == shape && observed.shape() == shape;
        ensure!(fits, Corrupt, "{}: its curves do not have the shape of its selection", slot.origin.path());
        Ok(vec![("fit_2d", fit), ("observed_2d", observed), ("energy", window.energy), ("time", time)])
    }
}

fn of_slot(file: &DataFile, slot: &Slot, tables: &mut Vec<(&'static str, Columns)>) -> Result<()> {
    let axes = Axes::load(file)?;
    let details = &slot.details;
    tables.push(("curves", curves(&axes, slot)?));
    let per_slice = |table: &Table| [vec![("time".into(), axes.time.to_arrow())], columns(table)].concat();
    tables.push(match &slot.metrics {
        Metrics::Scalar(scores) => ("metrics", columns(&metrics::table(&[*scores])?)),
        Metrics::PerSlice(slices) => ("metrics", per_slice(&metrics::table(&slices.load()?)?)),
    });
    if let Params::Wide(table) = &*slot.params.load()? {
        tables.push(("params", per_slice(table)));
    }
    for (name, part) in [("params_init", &details.params_init), ("params_stderr", &details.params_stderr)] {
        if let Some(table) = load_optional(part.as_ref())? {
            tables.push((name, per_slice(&table)));
        }
    }
    if let Some(rows) = load_optional(details.params_meta.as_ref())? {
        tables.push(("params_meta", columns(&params::constraint_table(&rows)?)));
    }
    let mut corrections = vec![("energy".to_owned(), axes.energy.to_arrow())];
    for (name, part) in [("dark", &details.dark), ("calibration", &details.calibration)] {
        if let Some(array) = load_optional(part.as_ref())? {
            corrections.push((name.into(), array.to_arrow()));
        }
    }
    if corrections.len() > 1 {
        tables.push(("corrections", corrections));
    }
    Ok(())
}

fn curves(axes: &Axes, slot: &Slot) -> Result<Columns> {
    let window = axes.window(&slot.selection);
    let details = &slot.details;
    let observed = slot.observed.load()?;
    let fit = slot.fit.load()?;
    let fits = [&observed, &fit].iter().all(|curve| curve.shape() == window.shape());
    ensure!(fits, Corrupt, "its curves do not have the shape of its selection");
    let residual = observed.to_f64().iter().zip(fit.to_f64()).map(|(observed, fit)| observed - fit).collect();
    let mut columns = grid(window.time.as_ref().filter(|_| slot.fit_type().keeps_time()), &window.energy);
    columns.extend([
        ("observed".into(), observed.to_arrow()),
        ("fit".into(), fit.to_arrow()),
        ("residual".into(), floats(residual)),
    ]);
    for (name, part) in [("sigma", &details.sigma), ("fit_ini", &details.fit_ini)] {
        if let Some(curve) = load_optional(part.as_ref())? {
            columns.push((name.into(), curve.to_arrow()));
        }
    }
    if let Some(components) = load_optional(details.components.as_ref())? {
        let names = load_optional(details.component_names.as_ref())?.unwrap_or_default();
        let width = window.columns.len();
        ensure!(
            components.len() == names.len() * fit.len(),
            Corrupt,
            "its components do not fit their names"
        );
        for (index, name) in names.iter().enumerate() {
            let positions = (0..fit.len()).map(|at| (at / width * names.len() + index) * width + at % width);
            columns
                .push((format!("component_{name}"), components.gather(window.shape(), positions).to_arrow()));
        }
    }
    Ok(columns)
}

/// The axes at each point, in row-major order.
fn grid(time: Option<&Array>, energy: &Array) -> Columns {
    let width = energy.len();
    let points = energy.len() * time.map_or(1, Array::len);
    let column = |axis: &Array, place: &dyn Fn(usize) -> usize| {
        axis.gather(vec![points as u64], (0..points).map(place)).to_arrow()
    };
    let time = time.map(|time| ("time".into(), column(time, &|at| at / width)));
    time.into_iter().chain([("energy".into(), column(energy, &|at| at % width))]).collect()
}

fn floats(values: Vec<f64>) -> ArrayRef {
    Arc::new(Float64Array::from(values))
}

fn columns(table: &Table) -> Columns {
    let array = |column: &Column| match column.clone() {
        Column::Text(values) => Arc::new(StringArray::from(values)) as ArrayRef,
        Column::Float(values) => floats(values),
        Column::Bool(values) => Arc::new(BooleanArray::from(values)),
    };
    table.columns().iter().map(|(label, column)| (label.clone(), array(column))).collect()
}

/// A table without columns, such as an empty chain, has nothing to export.
fn batches(
    tables: impl IntoIterator<Item = (&'static str, Columns)>,
) -> Result<Vec<(&'static str, RecordBatch)>> {
    let batch = |(name, columns): (_, Columns)| match RecordBatch::try_from_iter(columns) {
        Ok(batch) => Ok((name, batch)),
        Err(_) => Err(error!(Corrupt, "the columns of its {name} differ in length")),
    };
    tables.into_iter().filter(|(_, columns)| !columns.is_empty()).map(batch).collect()
}
