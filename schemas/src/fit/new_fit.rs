//! The result of a fit, as its maker hands it over.

use super::{Array, Details, Params, Selection, Uncertainty};

/// The noise of the measured data, before any averaging.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum DeclaredNoise {
    /// None is declared.
    #[default]
    Unknown,
    /// One sigma for all points.
    Gaussian(f64),
    /// A sigma for each point, in the shape of the data. Schema 7 only.
    PerPoint(Array),
    /// Counting noise, with this many counts for each unit of the data. Schema 7 only.
    Poisson(f64),
}

/// The result of a fit, from which [`DataFile::add`](super::DataFile::add) derives all else that a slot
/// holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewFit {
    /// The name of the model.
    pub model_name: String,
    /// The type of the fit, and the part of the data that it was made on.
    pub selection: Selection,
    /// The fitted parameters.
    pub params: Params,
    /// The fitted curve.
    pub fit: Array,
    /// The optimiser of the last stage; by default `leastsq`.
    pub fit_alg: String,
    /// The noise that the fit was weighted by.
    pub noise: DeclaredNoise,
    /// JSON with at least `backend`, `fit_alg_1` and `stages`. Schema 7 needs it, and 2 has no place for it.
    pub fit_settings: Option<String>,
    /// For schema 7: each time-dependent parameter, its models, and their frequency or else -1.
    pub dynamics: Vec<(String, Vec<String>, f64)>,
    /// The number of free parameters of a slice-by-slice fit in schema 2; by default all.
    pub free_parameters: Option<usize>,
    /// A name for it. Schema 7 only.
    pub label: Option<String>,
    /// How well the parameters are known.
    pub uncertainty: Uncertainty,
    /// All else. A slice-by-slice fit in schema 7 needs `params_meta` and `params_init`.
    pub details: Details,
}

impl NewFit {
    /// A fit with nothing but what each must have.
    pub fn new(model_name: impl Into<String>, selection: Selection, params: Params, fit: Array) -> Self {
        Self {
            model_name: model_name.into(),
            selection,
            params,
            fit,
            fit_alg: "leastsq".into(),
            noise: DeclaredNoise::Unknown,
            fit_settings: None,
            dynamics: Vec::new(),
            free_parameters: None,
            label: None,
            uncertainty: Uncertainty::default(),
            details: Details::default(),
        }
    }
}
