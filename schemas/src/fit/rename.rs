//! Gives a file another name. That is a part of the keys of its fits, so they are all made anew.

use std::collections::HashMap;

use h5lite::Result;

use super::hashes::{self, FixedBounds, Start};
use super::inputs::Inputs;
use super::merge::refuse_damage;
use super::part::load_optional;
use super::{Archive, Details, FitType, Identity, Optimization, Params, Schema, python, verify};
use crate::error::{ensure, error};

impl Archive {
    /// Renames each file that is called `old`, in memory. After an error, nothing has changed.
    ///
    /// Its fits, and all shares of a joint fit that it is in, get the IDs that trspecfit would have given
    /// them under the new name. The archive is checked first, so that damage never gets a new, valid key.
    ///
    /// # Errors
    ///
    /// `NotFound` if there is no such file, `InvalidInput` if the name is empty or schema 7 has it already,
    /// and `Corrupt` if the archive fails its checks.
    pub fn rename_file(&mut self, old: &str, new: &str) -> Result<()> {
        self.rename_files(&HashMap::from([(old.to_owned(), new.to_owned())]))
    }

    /// Like [`rename_file`](Self::rename_file), for several old names at once, each with its new one.
    ///
    /// # Errors
    ///
    /// As for [`rename_file`](Self::rename_file).
    pub fn rename_files(&mut self, names: &HashMap<String, String>) -> Result<()> {
        for (old, new) in names {
            ensure!(
                self.files.iter().any(|file| file.name == *old),
                NotFound,
                "there is no file called {old:?}"
            );
            ensure!(!new.is_empty(), InvalidInput, "a file needs a name");
        }
        refuse_damage(&verify::check(self).findings)?;
        let mut renamed = self.clone();
        let new_name = |name: &str| names.get(name).map_or(name, String::as_str).to_owned();

        let mut joints = HashMap::new();
        for joint in &mut renamed.joints {
            let start = start_of(&*joint.params.load()?, &Details::default())?;
            let new = renamed_optimization(&joint.optimization, FitType::TwoD, start, &new_name)?;
            for share in &mut joint.projections {
                share.file_name = new_name(&share.file_name);
                share.handle = hashes::handle(&new.hash, &share.file_name);
            }
            joint.projections.sort_by(|a, b| a.file_name.cmp(&b.file_name));
            joints.insert(std::mem::replace(&mut joint.optimization, new.clone()).hash, new);
        }
        for file in &mut renamed.files {
            file.name = new_name(&file.name);
            for slot in &mut file.slots {
                let fit_type = slot.fit_type();
                match &mut slot.identity {
                    Identity::Keys { history_key, .. } => {
                        let fingerprint = file.fingerprint.text();
                        *history_key =
                            hashes::history_key(&fingerprint, &file.name, &slot.model_name, &slot.selection);
                    }
                    Identity::Handle { handle, optimization, joint_ref: Some(joint_ref), .. } => {
                        let joint = joints
                            .get(joint_ref)
                            .ok_or_else(|| error!(Corrupt, "a share has no joint fit"))?;
                        *optimization =
                            Optimization { fit_settings: optimization.fit_settings.take(), ..joint.clone() };
                        joint_ref.clone_from(&joint.hash);
                        *handle = hashes::handle(&joint.hash, &file.name);
                    }
                    Identity::Handle { handle, optimization, .. } => {
                        let start = start_of(&*slot.params.load()?, &slot.details)?;
                        *optimization = renamed_optimization(optimization, fit_type, start, &new_name)?;
                        *handle = hashes::handle(&optimization.hash, &file.name);
                    }
                }
            }
        }
        for new in names.values().filter(|_| self.schema == Schema::Seven) {
            let count = renamed.files.iter().filter(|file| file.name == *new).count();
            ensure!(
                count == 1,
                InvalidInput,
                "two files would be called {new:?}, and schema 7 knows a file by its name"
            );
        }
        *self = renamed;
        Ok(())
    }
}

fn start_of(params: &Params, details: &Details) -> Result<Option<Start>> {
    if let Params::Long(rows) = params {
        return Ok(Some(Start::of(rows)));
    }
    let constraints = load_optional(details.params_meta.as_ref())?;
    let values = load_optional(details.params_init.as_ref())?;
    Ok(constraints
        .zip(values)
        .map(|(constraints, values)| Start::per_slice(constraints.into_owned(), &values)))
}

fn renamed_optimization(
    old: &Optimization,
    fit_type: FitType,
    start: Option<Start>,
    new_name: &impl Fn(&str) -> String,
) -> Result<Optimization> {
    let mut inputs = Inputs::parse(&old.input_files)?;
    if inputs.entries.iter().all(|entry| new_name(&entry.file_name) == entry.file_name) {
        return Ok(old.clone());
    }
    for entry in &mut inputs.entries {
        entry.file_name = new_name(&entry.file_name);
    }
    inputs.entries.sort_by(|a, b| a.file_name.cmp(&b.file_name));
    let mut structure = python::parse(&old.model_structure)?;
    if let Some(entries) = structure.as_array_mut() {
        for name in entries.iter_mut().filter_map(|entry| entry.get_mut(0)) {
            *name = new_name(name.as_str().unwrap_or_default()).into();
        }
        entries.sort_by(|a, b| a[0].as_str().cmp(&b[0].as_str()));
    }
    let mut new = Optimization {
        input_files: inputs.text(),
        model_structure: python::compact(&structure),
        ..old.clone()
    };
    // A hash that cannot be checked cannot be made anew either, and then stays as it is.
    if let Some(start) = start.filter(|_| old.fit_settings.is_some()) {
        let is_older = hashes::optimization(old, fit_type, &start, FixedBounds::Ignored)? != old.hash;
        let rule = if is_older { FixedBounds::Hashed } else { FixedBounds::Ignored };
        new.hash = hashes::optimization(&new, fit_type, &start, rule)?;
    }
    Ok(new)
}
