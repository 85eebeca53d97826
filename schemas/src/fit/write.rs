//! Writes the group of one file, slot or joint fit.

use h5lite::{Result, Writer};

use super::inputs::projections_text;
use super::model::Origin;
use super::part::Parts;
use super::{
    DataFile, Fingerprint, Identity, Joint, Metric, Metrics, Noise, Optimization, Schema, Scores, Slot,
    hashes,
};
use crate::copy;

/// The attributes of files and fits that the schemas define, besides the metrics.
pub(super) const ATTRIBUTES: &[&str] = &[
    "name",
    "original_path",
    "dim",
    "shape",
    "e_lim",
    "t_lim",
    "data_sha256",
    "energy_sha256",
    "time_sha256",
    "file_content_hash",
    "file_ref",
    "model_name",
    "fit_type",
    "selection_json",
    "archive_slot_key",
    "history_key",
    "observed_sha256",
    "handle",
    "optimization_hash",
    "input_files",
    "model_structure",
    "fit_view_sha256",
    "fit_settings",
    "joint_ref",
    "projections",
    "label",
    "fit_alg",
    "yaml_filename",
    "timestamp",
    "noise_type",
    "sigma_source",
    "sigma_type",
    "sigma_data",
    "sigma_eff",
    "noise_scale",
];

/// A new group with a `metadata` group in it.
pub(super) struct NewGroup<'a> {
    pub writer: &'a mut Writer,
    pub schema: Schema,
    pub path: &'a str,
}

impl NewGroup<'_> {
    pub fn file(mut self, file: &DataFile) -> Result<()> {
        self.start(&file.origin, &file.parts(self.schema))?;
        self.writer.create_group(format!("{}/slots", self.path))?;
        self.texts([("name", &file.name), ("original_path", &file.original_path)])?;
        match &file.fingerprint {
            Fingerprint::Arrays { data_sha256: data, energy_sha256: energy, time_sha256: time, .. } => {
                self.texts([("data_sha256", data), ("energy_sha256", energy), ("time_sha256", time)])?;
            }
            Fingerprint::Content(hash) => self.texts([("file_content_hash", hash)])?,
        }
        let metadata = self.metadata();
        let shape = Vec::from_iter(file.shape.iter().map(|length| length.cast_signed()));
        self.writer.set_attr(&metadata, "dim", shape.len() as i64)?;
        self.writer.set_attr_list(&metadata, "shape", &shape)?;
        for (name, limits) in [("e_lim", file.e_lim), ("t_lim", file.t_lim)] {
            if let Some(limits) = limits {
                self.writer.set_attr_list(&metadata, name, &limits)?;
            }
        }
        Ok(())
    }

    /// `file_path` is the group of its file.
    pub fn slot(mut self, slot: &Slot, file_path: &str) -> Result<()> {
        self.start(&slot.origin, &slot.parts())?;
        self.texts([
            ("model_name", &slot.model_name),
            ("fit_alg", &slot.fit_alg),
            ("timestamp", &slot.timestamp),
        ])?;
        self.texts([("fit_type", slot.fit_type().name())])?;
        self.optional_texts([("label", &slot.label), ("yaml_filename", &slot.details.yaml_filename)])?;
        match &slot.identity {
            Identity::Keys { history_key, observed_sha256, .. } => {
                let file_ref = file_path.trim_start_matches('/');
                let key = hashes::archive_slot_key(file_ref, &slot.model_name, &slot.selection);
                self.texts([("file_ref", file_ref), ("selection_json", slot.selection.json())])?;
                self.texts([
                    ("archive_slot_key", &key),
                    ("history_key", history_key),
                    ("observed_sha256", observed_sha256),
                ])?;
            }
            Identity::Handle { handle, fit_view_sha256, optimization, joint_ref } => {
                self.texts([("handle", handle), ("fit_view_sha256", fit_view_sha256)])?;
                self.optional_texts([("joint_ref", joint_ref)])?;
                self.optimization(optimization)?;
            }
        }
        if let Some(Noise { noise_type, sigma_source, sigma_type, sigma_data, sigma_eff, noise_scale }) =
            &slot.noise
        {
            self.texts([
                ("noise_type", noise_type),
                ("sigma_source", sigma_source),
                ("sigma_type", sigma_type),
            ])?;
            self.numbers([
                ("sigma_data", Some(*sigma_data)),
                ("sigma_eff", Some(*sigma_eff)),
                ("noise_scale", *noise_scale),
            ])?;
        }
        if let Metrics::Scalar(scores) = &slot.metrics {
            self.scores(scores)?;
        }
        Ok(())
    }

    pub fn joint(mut self, joint: &Joint) -> Result<()> {
        self.start(&joint.origin, &joint.parts())?;
        self.texts([
            ("model_name", &joint.model_name),
            ("fit_alg", &joint.fit_alg),
            ("timestamp", &joint.timestamp),
        ])?;
        self.texts([("projections", projections_text(&joint.projections))])?;
        self.optional_texts([("label", &joint.label)])?;
        self.optimization(&joint.optimization)?;
        self.scores(&joint.metrics)
    }

    fn metadata(&self) -> String {
        format!("{}/metadata", self.path)
    }

    /// Writes the parts, and whatever someone has added to the group that they came from.
    fn start(&mut self, origin: &Origin, parts: &Parts) -> Result<()> {
        let metadata = self.metadata();
        let child = |name: &str| format!("{}/{name}", self.path);
        self.writer.create_group(&metadata)?;
        for (name, part) in parts {
            if let Some(part) = part {
                part.save(self.writer, &child(name), self.schema)?;
            }
        }
        let Some(source) = origin.group() else { return Ok(()) };
        let is_defined = |name: &str| {
            ["metadata", "slots"].contains(&name) || parts.iter().any(|(known, _)| *known == name)
        };
        for link in source.links()?.iter().filter(|link| !is_defined(&link.name())) {
            copy::object(&source.follow(link)?, self.writer, &child(&link.name()))?;
        }
        copy::attributes(source, self.writer, self.path, |_| true)?;
        let is_added = |name: &str| {
            !ATTRIBUTES.contains(&name) && Metric::ALL.iter().all(|metric| metric.name() != name)
        };
        copy::attributes(&source.object("metadata")?, self.writer, &metadata, is_added)
    }

    fn texts<const N: usize>(&mut self, texts: [(&str, impl AsRef<str>); N]) -> Result<()> {
        let metadata = self.metadata();
        for (name, text) in texts {
            self.writer.set_attr(&metadata, name, text.as_ref())?;
        }
        Ok(())
    }

    fn optional_texts<const N: usize>(&mut self, texts: [(&str, &Option<String>); N]) -> Result<()> {
        for (name, text) in texts {
            if let Some(text) = text {
                self.texts([(name, text)])?;
            }
        }
        Ok(())
    }

    fn numbers(&mut self, numbers: impl IntoIterator<Item = (&'static str, Option<f64>)>) -> Result<()> {
        let metadata = self.metadata();
        for (name, number) in numbers {
            if let Some(number) = number {
                self.writer.set_attr(&metadata, name, number)?;
            }
        }
        Ok(())
    }

    fn scores(&mut self, scores: &Scores) -> Result<()> {
        self.numbers(Metric::ALL.iter().map(|&metric| (metric.name(), scores.get(metric))))
    }

    fn optimization(
        &mut self,
        Optimization { hash, input_files, model_structure, fit_settings }: &Optimization,
    ) -> Result<()> {
        self.texts([
            ("optimization_hash", hash),
            ("input_files", input_files),
            ("model_structure", model_structure),
        ])?;
        self.optional_texts([("fit_settings", fit_settings)])
    }
}
