//! Recomputes each hash and key.

use super::expect_hash;
use crate::Report;
use crate::attributes::Attributes;
use crate::fit::hashes::{self, FixedBounds, Start, sha256};
use crate::fit::inputs::{Inputs, Scope};
use crate::fit::model::Origin;
use crate::fit::part::load_optional;
use crate::fit::window::{Axes, Window};
use crate::fit::{Array, DataFile, Fingerprint, FitType, Identity, Optimization, Schema, Slot, python};

pub fn check_file(schema: Schema, file: &DataFile, axes: &Axes, data: &Array, report: &mut Report) {
    fn hashes(fingerprint: &Fingerprint) -> Vec<(&str, &str)> {
        match fingerprint {
            Fingerprint::Arrays { data_sha256: data, energy_sha256: energy, time_sha256: time, .. } => {
                vec![("data", data), ("energy", energy), ("time", time)]
            }
            Fingerprint::Content(hash) => vec![("", hash)],
        }
    }
    let computed = Fingerprint::new(schema, data, &axes.energy, &axes.time, axes.aux_axis.as_deref());
    for ((name, stored), (_, computed)) in hashes(&file.fingerprint).into_iter().zip(hashes(&computed)) {
        let (object, subject) = match name {
            "" => (
                file.origin.path().to_owned(),
                "data_raw and the axes do not match file_content_hash".to_owned(),
            ),
            _ => (file.origin.child(name), format!("the values do not match {name}_sha256")),
        };
        if stored != computed {
            report.error("hash", &object, format!("{subject}: it is {stored:?}, but they give {computed:?}"));
        }
    }
}

pub fn check_observed(slot: &Slot, observed: &Array, place: Option<(&Axes, &Window)>, report: &mut Report) {
    let (name, stored, computed) = match (&slot.identity, place) {
        (Identity::Keys { observed_sha256, .. }, _) => {
            ("observed_sha256", observed_sha256, sha256(observed.bytes()))
        }
        (Identity::Handle { fit_view_sha256, .. }, Some((axes, window))) => {
            let computed =
                hashes::fit_view(observed, &window.energy, window.time.as_ref(), axes.aux_axis.as_deref());
            ("fit_view_sha256", fit_view_sha256, computed)
        }
        _ => return,
    };
    if *stored != computed {
        let message = format!("the values do not match {name}: it is {stored:?}, but they give {computed:?}");
        report.error("hash", &slot.origin.child("observed"), message);
    }
}

pub fn check_keys(file: &DataFile, slot: &Slot, start: Option<&Start>, report: &mut Report) {
    let origin = &slot.origin;
    match &slot.identity {
        Identity::Keys { archive_slot_key, history_key, .. } => {
            let computed =
                hashes::history_key(&file.fingerprint.text(), &file.name, &slot.model_name, &slot.selection);
            let of = "the file, model, fit type and selection give";
            expect_hash("key", origin, "history_key", [history_key, &computed], of, report);
            let (Some(group), Some(key)) = (origin.group(), archive_slot_key) else { return };
            // The slot may have been moved in memory since, so its own path says where it was.
            let file_ref = group.path().rsplitn(3, '/').last().unwrap_or_default().trim_start_matches('/');
            let computed = hashes::archive_slot_key(file_ref, &slot.model_name, &slot.selection);
            expect_hash("key", origin, "archive_slot_key", [key, &computed], of, report);
            let Ok(mut stored) = group.object("metadata").map(|metadata| Attributes::of(&metadata)) else {
                return;
            };
            stored.expect("file_ref");
            if let Some(text) = stored.optional::<String>("file_ref") {
                expect_hash("key", origin, "file_ref", [&text, file_ref], "the slot lies in", report);
            }
            check_stored_history_key(origin, &stored, history_key, report);
            report.findings.extend(stored.faults.into_iter().map(Into::into));
        }
        Identity::Handle { handle, optimization, joint_ref, .. } => {
            let computed = hashes::handle(&optimization.hash, &file.name);
            expect_hash(
                "key",
                origin,
                "handle",
                [handle, &computed],
                "optimization_hash and the file's name give",
                report,
            );
            check_inputs(file, slot, optimization, report);
            if joint_ref.is_none() {
                check_optimization(origin, optimization, slot.fit_type(), start, report);
            }
        }
    }
}

/// The format has readers recompute this key and ignore the stored one, so no fault of it is an error.
fn check_stored_history_key(origin: &Origin, stored: &Attributes, computed: &str, report: &mut Report) {
    let found = match stored.get("history_key").map(|attribute| attribute.read_scalar::<String>()) {
        Some(Ok(text)) if text == computed => return,
        Some(Ok(text)) => format!("it is {text:?}"),
        Some(Err(_)) => "it cannot be read as text".to_owned(),
        None => "it is missing".to_owned(),
    };
    let message = format!(
        "{found}, but the file, model, fit type and selection give {computed:?}, which is used in its place"
    );
    report.warning("key", &origin.attribute("history_key"), message);
}

fn check_inputs(
    file: &DataFile,
    slot: &Slot,
    optimization: &Optimization,
    report: &mut Report,
) -> Option<()> {
    let object = &slot.origin.attribute("input_files");
    let inputs =
        report.take(Inputs::parse(&optimization.input_files).map_err(|fault| fault.in_object(object)))?;
    let own = report.take(inputs.of_file(&file.name).map_err(|fault| fault.in_object(object)))?;
    if own.selection != slot.selection.json() {
        report.error(
            "key",
            object,
            format!("it names the selection {}, not {}", own.selection, slot.selection.json()),
        );
    }
    let is_joint = inputs.scope == Scope::Project;
    if is_joint != slot.joint_ref().is_some() || (!is_joint && inputs.entries.len() != 1) {
        report.error(
            "reference",
            object,
            "a slot has the scope \"project\" and a joint_ref, or one file and none",
        );
    }
    let structure = python::parse(&optimization.model_structure).unwrap_or_default();
    let models = structure.as_array().into_iter().flatten().find(|entry| entry[0] == *file.name);
    match models.and_then(|entry| entry[1][0].as_array()).map(Vec::as_slice) {
        None => report.error(
            "reference",
            &slot.origin.attribute("model_structure"),
            "it has no entry for its own file",
        ),
        Some([only]) if *only != *slot.model_name => {
            let message = format!("it is {:?}, but model_structure names {only}", slot.model_name);
            report.error("reference", &slot.origin.attribute("model_name"), message);
        }
        Some(_) => {}
    }
    let [dark, calibration] =
        [&slot.details.dark, &slot.details.calibration].map(|part| load_optional(part.as_ref()));
    let stamp = hashes::version_stamp(&file.fingerprint, dark.ok()?.as_deref(), calibration.ok()?.as_deref());
    let of = "file_content_hash, dark and calibration give the version stamp";
    expect_hash("hash", &slot.origin, "input_files", [&own.version_stamp, &stamp], of, report);
    Some(())
}

pub fn check_optimization(
    origin: &Origin,
    optimization: &Optimization,
    fit_type: FitType,
    start: Option<&Start>,
    report: &mut Report,
) {
    let Some(start) = start.filter(|_| optimization.fit_settings.is_some()) else {
        let message = "it cannot be checked without fit_settings, the constraints and the start values";
        report.warning("unchecked", &origin.attribute("optimization_hash"), message);
        return;
    };
    let by_rule = |rule| hashes::optimization(optimization, fit_type, start, rule);
    let computed =
        by_rule(FixedBounds::Ignored).map_err(|fault| fault.in_object(&origin.attribute("fit_settings")));
    let Some(computed) = report.take(computed) else { return };
    if computed != optimization.hash
        && !by_rule(FixedBounds::Hashed).is_ok_and(|older| older == optimization.hash)
    {
        let of = "the inputs, models, constraints, start values and settings give";
        expect_hash("hash", origin, "optimization_hash", [&optimization.hash, &computed], of, report);
    }
}
