//! Every hash and key of the two schemas.

use h5lite::Result;
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use super::python::{self, compact, g9, repr};
use super::{Array, Constraint, FitType, Optimization, Schema, Selection};
use crate::error::{ensure, error};

/// The identity of a measurement's content, which survives renaming and moving it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fingerprint {
    /// In schema 2: a hash of each array, and the shape.
    #[non_exhaustive]
    Arrays {
        /// The hash of the data.
        data_sha256: String,
        /// The hash of the energy axis.
        energy_sha256: String,
        /// The hash of the time axis, or empty without one.
        time_sha256: String,
        /// The shape of the data.
        shape: Vec<u64>,
    },
    /// In schema 7: one hash of all arrays with their types and shapes.
    Content(String),
}

impl Fingerprint {
    /// The fingerprint of these arrays. `time` is empty for a single spectrum, and schema 2 has
    /// no `aux_axis`.
    pub fn new(schema: Schema, data: &Array, energy: &Array, time: &Array, aux_axis: Option<&Array>) -> Self {
        let time = Some(time).filter(|time| !time.is_empty());
        match schema {
            Schema::Two => Self::Arrays {
                data_sha256: sha256(data.bytes()),
                energy_sha256: sha256(energy.bytes()),
                time_sha256: time.map(|time| sha256(time.bytes())).unwrap_or_default(),
                shape: data.shape().to_vec(),
            },
            Schema::Seven => {
                Self::Content(of_arrays("file_content", [Some(data), Some(energy), time, aux_axis]))
            }
        }
    }

    pub(super) fn schema(&self) -> Schema {
        if matches!(self, Self::Arrays { .. }) { Schema::Two } else { Schema::Seven }
    }

    /// The text that stands for the file in a history key or a version stamp.
    pub(super) fn text(&self) -> String {
        match self {
            Self::Arrays { data_sha256, energy_sha256, time_sha256, shape } => python::spaced(&json!({
                "data_sha256": data_sha256,
                "energy_sha256": energy_sha256,
                "shape": shape,
                "time_sha256": time_sha256,
            })),
            Self::Content(hash) => hash.clone(),
        }
    }
}

pub(super) fn sha256(bytes: impl AsRef<[u8]>) -> String {
    let digits =
        |byte: u8| [byte >> 4, byte & 15].map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)]));
    Sha256::digest(bytes).into_iter().flat_map(digits).collect()
}

pub(super) fn record(array: Option<&Array>) -> Value {
    array.map_or(json!("absent"), |array| json!([array.numpy_type(), array.shape(), sha256(array.bytes())]))
}

fn of_arrays(purpose: &str, arrays: [Option<&Array>; 4]) -> String {
    sha256(compact(&[json!(purpose)].into_iter().chain(arrays.map(record)).collect()))
}

pub(super) fn archive_slot_key(file_ref: &str, model_name: &str, selection: &Selection) -> String {
    sha256([file_ref, model_name, selection.fit_type().name(), selection.json()].join("|"))
}

/// `fingerprint` is the [text](Fingerprint::text) of one.
pub(super) fn history_key(
    fingerprint: &str,
    file_name: &str,
    model_name: &str,
    selection: &Selection,
) -> String {
    archive_slot_key(&[fingerprint, file_name].join("|"), model_name, selection)
}

pub(super) fn version_stamp(file: &Fingerprint, dark: Option<&Array>, calibration: Option<&Array>) -> String {
    sha256(compact(&json!(["version_stamp", file.text(), record(dark), record(calibration)])))
}

pub(super) fn fit_view(
    observed: &Array,
    energy: &Array,
    time: Option<&Array>,
    aux_axis: Option<&Array>,
) -> String {
    of_arrays("fit_view", [Some(observed), Some(energy), time, aux_axis])
}

pub(super) fn handle(optimization_hash: &str, file_name: &str) -> String {
    sha256(compact(&json!(["handle", optimization_hash, file_name])))
}

/// Whether the bounds of a fixed parameter are hashed. No attribute tells, so verifying tries both.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FixedBounds {
    /// Up to trspecfit 0.17.
    Hashed,
    Ignored,
}

/// The parameters before a fit.
pub(super) struct Start {
    pub constraints: Vec<(String, Constraint)>,
    /// One row, or one for each slice.
    pub values: Vec<Vec<f64>>,
}

impl Start {
    pub fn of(parameters: &[super::Parameter]) -> Self {
        let constraints = parameters.iter().map(|row| (row.name.clone(), row.constraint.clone())).collect();
        Self { constraints, values: vec![parameters.iter().map(|row| row.init_value).collect()] }
    }

    pub fn per_slice(constraints: Vec<(String, Constraint)>, values: &super::Table) -> Self {
        Self { constraints, values: (0..values.rows()).map(|row| values.numbers_in(row).collect()).collect() }
    }

    pub fn free(&self) -> usize {
        self.constraints.iter().filter(|(_, constraint)| constraint.vary).count()
    }
}

/// What `optimization.hash` should be.
pub(super) fn optimization(
    optimization: &Optimization,
    fit_type: FitType,
    start: &Start,
    rule: FixedBounds,
) -> Result<String> {
    let constraints = start.constraints.iter().map(|(name, Constraint { min, max, vary, expr })| {
        let is_fixed = !vary && expr.is_none();
        if is_fixed && rule == FixedBounds::Ignored {
            json!([name, null, null, false, null])
        } else {
            json!([name, repr(*min), repr(*max), vary, expr])
        }
    });
    let values = start.values.iter().map(|row| Value::from_iter(row.iter().copied().map(g9)));
    let Optimization { input_files, model_structure, fit_settings, .. } = optimization;
    let settings =
        fit_settings.as_ref().ok_or_else(|| error!(InvalidInput, "schema 7 needs the fit_settings"))?;
    Ok(sha256(compact(&json!([
        "optimization",
        input_files,
        fit_type.name(),
        model_structure,
        Value::from_iter(constraints),
        Value::from_iter(values),
        compact(&optimiser(&python::parse(settings)?)?),
    ]))))
}

/// Those settings that can move the optimum.
fn optimiser(settings: &Value) -> Result<Value> {
    for key in ["backend", "fit_alg_1", "stages"] {
        ensure!(!settings[key].is_null(), Corrupt, "the fit_settings have no {key}");
    }
    let stages = if settings["stages"] == 2 { &["fit_alg_1", "fit_alg_2"][..] } else { &["fit_alg_1"] };
    let jacobian = stages.iter().any(|&stage| settings[stage] == "leastsq").then_some("jac_fun");
    let keys = ["backend", "stages", "seed"].into_iter().chain(stages.iter().copied()).chain(jacobian);
    let mut relevant = Map::new();
    for key in keys {
        if !settings[key].is_null() {
            relevant.insert(key.into(), settings[key].clone());
        }
    }
    Ok(relevant.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::Times;

    /// The keys that a new fit gets are tested from outside; these two are not among them.
    #[test]
    fn the_slot_key_and_the_older_rule_equal_those_of_trspecfit() {
        let selection = Selection::new(FitType::Baseline, Times::Rows(0..2), 0..3).unwrap();
        let key = archive_slot_key("files/000000", "peak", &selection);
        assert_eq!(key, "2bd41e5e33308c8755b631eb3d1ca39909bb4176c8a4c364d27de512496430e8");

        let stamp = "404a8fa2128257693b03dd420ddefed6ac429918a5814e2240dedf71acabe6c3";
        let inputs = Optimization {
            hash: String::new(),
            input_files: compact(&json!(["file", [["scan é", stamp, selection.json()]]])),
            model_structure: compact(&json!([["scan é", [["peak"], []]]])),
            fit_settings: Some(r#"{"backend": "fit_model_gir", "fit_alg_1": "Nelder", "stages": 1}"#.into()),
        };
        let fixed = Constraint { vary: false, ..Constraint::default() };
        let constraints = vec![
            ("A".into(), Constraint { min: 0.0, ..Constraint::default() }),
            ("m".into(), Constraint { min: 0.0, max: 1.0, ..fixed.clone() }),
            ("B".into(), Constraint { expr: Some("A*2".into()), ..fixed }),
        ];
        let start = Start { constraints, values: vec![vec![1.0 / 3.0, -0.0, 2.0 / 3.0]] };
        let hash = optimization(&inputs, FitType::Baseline, &start, FixedBounds::Hashed).unwrap();
        assert_eq!(hash, "12fdfb296f0cecf0a2e3184d2dda3d84921ceffd3da70d1238300a5cc60048b0");
    }
}
