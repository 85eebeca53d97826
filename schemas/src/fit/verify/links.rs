//! Checks what ties files, slots and joint fits together, and that nothing stands twice.

use std::collections::{BTreeSet, HashMap};
use std::hash::Hash;

use crate::Report;
use crate::fit::merge::{RESERVED_LABELS, looks_like_a_handle};
use crate::fit::params::is_close;
use crate::fit::{Archive, DataFile, Joint, Params, Projection, Query, Slot};

pub fn check(archive: &Archive, report: &mut Report) {
    let files = archive.files.iter().map(|file| (file.identity(archive.schema), file.origin.path()));
    let slots = || archive.files.iter().flat_map(|file| file.slots.iter().map(move |slot| (file, slot)));
    let keys = slots().map(|(file, slot)| ((std::ptr::from_ref(file), slot.key()), slot.origin.path()));
    let joints = archive.joints.iter().map(|joint| (&joint.optimization.hash, joint.origin.path()));
    for (first, second) in [repeats(files), repeats(keys), repeats(joints)].concat() {
        report.error("duplicate", second, format!("it has the same identity as {first}"));
    }
    check_labels(archive, report);

    let by_handle: HashMap<_, _> = slots().map(|(file, slot)| (slot.key(), (file, slot))).collect();
    for joint in &archive.joints {
        check_joint(joint, &by_handle, report);
    }
    let by_hash: HashMap<_, _> =
        archive.joints.iter().map(|joint| (&*joint.optimization.hash, joint)).collect();
    for (_, slot) in slots() {
        let Some(hash) = slot.joint_ref() else { continue };
        let joint = by_hash.get(hash);
        if !joint.is_some_and(|joint| joint.projections.iter().any(|share| share.handle == slot.key())) {
            let message = format!("no joint fit {hash:?} has this slot as a share");
            report.error("reference", &slot.origin.attribute("joint_ref"), message);
        }
    }
}

/// Each object whose key was met before, after the last object that had that key.
fn repeats<'a, K: Hash + Eq>(objects: impl Iterator<Item = (K, &'a str)>) -> Vec<(&'a str, &'a str)> {
    let mut seen = HashMap::new();
    let mut repeats = Vec::new();
    for (key, object) in objects {
        if let Some(earlier) = seen.insert(key, object) {
            repeats.push((earlier, object));
        }
    }
    repeats
}

fn check_labels(archive: &Archive, report: &mut Report) {
    let fits = archive.fits(&Query::new());
    let labelled = || fits.iter().filter_map(|fit| Some((fit.label()?, fit)));
    for (label, fit) in labelled() {
        let object = &fit.origin().attribute("label");
        if RESERVED_LABELS.contains(&label) {
            report.error("label", object, format!("{label:?} cannot be a label"));
        } else if looks_like_a_handle(label) {
            report.warning("label", object, format!("trspecfit 0.17 and later take {label:?} for a handle"));
        }
    }
    for (first, second) in repeats(labelled().map(|(label, fit)| (label, fit.origin().path()))) {
        report.warning(
            "label",
            second,
            format!("it has the label of {first}, which only trspecfit 0.14 allows"),
        );
    }
}

fn check_joint(joint: &Joint, slots: &HashMap<&str, (&DataFile, &Slot)>, report: &mut Report) {
    let mut complain =
        |message: String| report.error("reference", &joint.origin.attribute("projections"), message);
    // Parameters that cannot be read have a finding already.
    let values = |params: &Params| match params {
        Params::Long(rows) => {
            Some(HashMap::<_, _>::from_iter(rows.iter().map(|row| (row.name.clone(), row.value))))
        }
        Params::Wide(_) => None,
    };
    let joint_values = joint.params.load().ok().and_then(|params| values(&params));
    for Projection { file_name, handle, parameter_map } in &joint.projections {
        let Some((_, slot)) = slots.get(&**handle).filter(|(file, _)| file.name == *file_name) else {
            complain(format!("the file {file_name:?} has no slot with the handle {handle:?}"));
            continue;
        };
        let path = slot.origin.path();
        let ours = &joint.optimization;
        let is_share = slot.optimization().is_some_and(|theirs| {
            [&theirs.hash, &theirs.input_files, &theirs.model_structure]
                == [&ours.hash, &ours.input_files, &ours.model_structure]
        });
        if !is_share || slot.joint_ref() != Some(&ours.hash) {
            complain(format!(
                "{path} has another joint_ref, optimization_hash, input_files or model_structure"
            ));
        }
        let Some((own, all)) =
            slot.params.load().ok().and_then(|params| values(&params)).zip(joint_values.as_ref())
        else {
            continue;
        };
        if parameter_map.len() != own.len()
            || BTreeSet::from_iter(parameter_map.values()) != own.keys().collect()
        {
            complain(format!("the names that it maps to are not the parameters of {path}"));
        }
        for (joint_name, own_name) in parameter_map {
            if let Some((&a, &b)) =
                own.get(own_name).zip(all.get(joint_name)).filter(|(a, b)| !is_close(**a, **b))
            {
                complain(format!("{joint_name} is {b}, but {own_name} in {path} is {a}"));
            }
        }
    }
    let mapped: BTreeSet<_> = joint.projections.iter().flat_map(|share| share.parameter_map.keys()).collect();
    if joint_values.is_some_and(|values| mapped != values.keys().collect()) {
        complain("the names that it maps from are not the joint fit's parameters".into());
    }
}
