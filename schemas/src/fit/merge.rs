//! The identity rules: which incoming files and fits are new, and which meet stored ones.

use std::collections::HashMap;

use h5lite::{Error, Finding, Result, Severity};

use super::verify::{self, KEPT_BY_A_COPY};
use super::{
    Archive, DataFile, Fingerprint, Fit, Identity, Joint, Lazy, Optimization, Params, Query, Schema, Slot,
    Uncertainty, python,
};
use crate::error::{ensure, error};
use crate::{Kind, Report};

pub(super) const RESERVED_LABELS: [&str; 4] = ["", "all", "latest", "best"];

pub(super) fn looks_like_a_handle(label: &str) -> bool {
    matches!(label.len(), 8 | 64) && label.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// What to do when an incoming fit would displace something that is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnConflict {
    /// Change nothing, and return an error of the kind [`AlreadyExists`](crate::ErrorKind::AlreadyExists).
    Refuse,
    /// Let the incoming one win.
    Overwrite,
}

/// What a merge or a save did with the incoming fits.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Merged {
    /// How many were new.
    pub added: usize,
    /// How many took the place of a stored one.
    pub replaced: usize,
    /// How many were stored already, and gave that one their intervals and label.
    pub matched: usize,
    /// What is wrong or doubtful in them, and was carried over as it is.
    pub findings: Vec<Finding>,
}

/// What slots and joint fits have in common, as far as merging changes it.
struct Record<'a> {
    params: &'a Lazy<Params>,
    uncertainty: &'a mut Uncertainty,
    label: &'a mut Option<String>,
    /// `None` in schema 2.
    optimization: Option<&'a mut Optimization>,
}

impl Slot {
    fn record(&mut self) -> Record<'_> {
        let optimization = if let Identity::Handle { optimization, .. } = &mut self.identity {
            Some(optimization)
        } else {
            None
        };
        Record {
            params: &self.params,
            uncertainty: &mut self.uncertainty,
            label: &mut self.label,
            optimization,
        }
    }
}

impl Joint {
    fn record(&mut self) -> Record<'_> {
        let Self { params, uncertainty, label, optimization, .. } = self;
        Record { params, uncertainty, label, optimization: Some(optimization) }
    }
}

impl Archive {
    /// Adds the files and fits of `incoming` by the identity rules of their schema, whatever its
    /// project's name. After an error, nothing has changed.
    ///
    /// Their hashes and keys are checked first, so that damage never gets a new, valid key.
    ///
    /// # Errors
    ///
    /// - `AlreadyExists` if an incoming fit, its intervals or its label would displace a stored one, unless
    ///   `on_conflict` allows that.
    /// - `InvalidInput` if the schemas differ, if a file or a fit has something that its schema has no place
    ///   for, if two files of one name hold different data, or if a label is not allowed.
    /// - `Corrupt` if `incoming` fails its checks, or the result would have broken links between fits.
    pub fn merge(&mut self, incoming: &Self, on_conflict: OnConflict) -> Result<Merged> {
        let ours = self.schema.version();
        let theirs = incoming.schema.version();
        ensure!(
            ours == theirs,
            InvalidInput,
            "schema {theirs} cannot be mixed with schema {ours}: going from 2 to 7 would have to invent \
             the optimiser settings that identify a fit, and going back would lose them"
        );
        for file in &incoming.files {
            check_schema(self.schema, file)?;
        }
        ensure!(
            self.schema != Schema::Two || incoming.joints.is_empty(),
            InvalidInput,
            "schema 2 has no joint fits"
        );
        let findings = verify::check(incoming).findings;
        refuse_damage(&findings)?;

        let mut merged = self.clone();
        let mut merger = Merger { on_conflict, outcome: Merged { findings, ..Merged::default() } };
        // The incoming archive has passed its checks, so nothing in it stands twice.
        let files: HashMap<_, _> =
            self.files.iter().map(|file| file.identity(self.schema)).zip(0..).collect();
        let joints: HashMap<_, _> =
            self.joints.iter().map(|joint| &joint.optimization.hash).zip(0..).collect();
        for file in &incoming.files {
            merger.file(&mut merged, files.get(&file.identity(self.schema)).copied(), file)?;
        }
        for joint in &incoming.joints {
            let place = joints.get(&joint.optimization.hash).copied();
            merger.put(&mut merged.joints, place, joint, Joint::record, Fit::Joint(incoming, joint))?;
        }
        for fit in incoming.fits(&Query::new()) {
            merger.claim_label(&mut merged, fit)?;
        }
        let mut report = Report::new(Kind::FitArchive);
        verify::check_links(&merged, &mut report);
        refuse_damage(&report.findings)?;
        *self = merged;
        Ok(merger.outcome)
    }
}

impl DataFile {
    /// What makes two files of an archive the same.
    pub(super) fn identity(&self, schema: Schema) -> (&str, Option<(&str, &Fingerprint)>) {
        (&self.name, (schema == Schema::Two).then_some((&*self.original_path, &self.fingerprint)))
    }
}

pub(super) fn refuse_damage(findings: &[Finding]) -> Result<()> {
    let is_grave =
        |finding: &&Finding| finding.severity == Severity::Error && !KEPT_BY_A_COPY.contains(&finding.code);
    match findings.iter().find(is_grave) {
        Some(finding) => Err(error!(Corrupt, "{}", finding.message).in_object(&finding.object)),
        None => Ok(()),
    }
}

/// Refuses what the schema has no place for.
fn check_schema(schema: Schema, file: &DataFile) -> Result<()> {
    let misfit = |what: &str, path| {
        error!(InvalidInput, "schema {} has no place for {what}", schema.version()).in_object(path)
    };
    let of_file = [
        (file.fingerprint.schema() != schema, "this fingerprint"),
        schema.pick(
            (file.aux_axis.is_some(), "aux_axis"),
            (file.e_lim.or(file.t_lim).is_some(), "e_lim and t_lim"),
        ),
    ];
    if let Some((_, what)) = of_file.into_iter().find(|(is_there, _)| *is_there) {
        return Err(misfit(what, file.origin.path()));
    }
    for slot in &file.slots {
        let mut parts = vec![(slot.optimization().is_some() != (schema == Schema::Seven), "this identity")];
        if schema == Schema::Two {
            parts.extend(slot.details.parts().into_iter().map(|(name, part)| (part.is_some(), name)));
            parts.extend([(slot.label.is_some(), "a label"), (slot.uncertainty.correl.is_some(), "correl")]);
            parts.push((slot.noise.as_ref().is_some_and(super::Noise::is_late), "noise_scale"));
        } else {
            parts.extend([
                (slot.details.yaml_filename.is_some(), "yaml_filename"),
                (slot.noise.is_none(), "unstated noise"),
            ]);
        }
        if let Some((_, what)) = parts.into_iter().find(|(is_there, _)| *is_there) {
            return Err(misfit(what, slot.origin.path()));
        }
    }
    Ok(())
}

struct Merger {
    on_conflict: OnConflict,
    outcome: Merged,
}

impl Merger {
    fn allow(&self, conflict: impl FnOnce() -> Error) -> Result<()> {
        if self.on_conflict == OnConflict::Overwrite { Ok(()) } else { Err(conflict()) }
    }

    /// `place` is that of the stored file with the same identity.
    fn file(&mut self, archive: &mut Archive, place: Option<usize>, file: &DataFile) -> Result<()> {
        let place = place.unwrap_or(archive.files.len());
        if place == archive.files.len() {
            archive.files.push(DataFile { slots: Vec::new(), ..file.clone() });
        }
        let stored = &mut archive.files[place];
        ensure!(
            stored.fingerprint == file.fingerprint,
            InvalidInput(NameClash),
            "two files are called {:?} but hold different data, and schema 7 knows a file by its name; rename one",
            file.name
        );
        let places: HashMap<_, _> =
            stored.slots.iter().enumerate().map(|(at, slot)| (slot.key().to_owned(), at)).collect();
        for slot in &file.slots {
            if slot.noise.is_none() {
                let message = "it has no noise attributes, without which trspecfit cannot load the archive";
                self.outcome.findings.push(Finding::warning("noise", slot.origin.path(), message));
            }
            self.put(
                &mut stored.slots,
                places.get(slot.key()).copied(),
                slot,
                Slot::record,
                Fit::Slot(file, slot),
            )?;
        }
        Ok(())
    }

    /// `place` is that of the stored fit with the same key.
    fn put<T: Clone>(
        &mut self,
        stored: &mut Vec<T>,
        place: Option<usize>,
        incoming: &T,
        record: fn(&mut T) -> Record,
        fit: Fit,
    ) -> Result<()> {
        let mut incoming = incoming.clone();
        let Some(place) = place else {
            stored.push(incoming);
            self.outcome.added += 1;
            return Ok(());
        };
        let old = record(&mut stored[place]);
        let new = record(&mut incoming);
        let has_handle = old.optimization.is_some();
        if has_handle && new.params.load()?.is_close_to(&*old.params.load()?) {
            self.outcome.matched += 1;
            return self.enrich(old, new, fit);
        }
        let how = if has_handle { ", with other fitted values" } else { "" };
        self.allow(|| error!(AlreadyExists, "the {fit} is there already{how}"))?;
        stored[place] = incoming;
        self.outcome.replaced += 1;
        Ok(())
    }

    /// Gives a stored fit the intervals, correlations, chain and label of an incoming one with the same
    /// result.
    fn enrich(&self, old: Record, new: Record, fit: Fit) -> Result<()> {
        for ((name, ours), (_, theirs)) in old.uncertainty.parts().into_iter().zip(new.uncertainty.parts()) {
            if ours.is_some() && theirs.is_some() {
                self.allow(|| error!(AlreadyExists, "the {fit} is there already, with a {name} of its own"))?;
            }
        }
        let Uncertainty { conf_ci, correl, mcmc } = std::mem::take(new.uncertainty);
        if let Some(Optimization { fit_settings: Some(ours), .. }) = old.optimization
            && let Some(Optimization { fit_settings: Some(theirs), .. }) = new.optimization
        {
            if conf_ci.is_some() {
                adopt_setting(ours, theirs, "try_ci")?;
            }
            if mcmc.is_some() {
                adopt_setting(ours, theirs, "mc")?;
            }
        }
        let ours = old.uncertainty;
        ours.conf_ci = conf_ci.or(ours.conf_ci.take());
        ours.correl = correl.or(ours.correl.take());
        ours.mcmc = mcmc.or(ours.mcmc.take());
        *old.label = new.label.take().or(old.label.take());
        Ok(())
    }

    /// Takes the label of an incoming fit from any other that has it.
    fn claim_label(&self, archive: &mut Archive, fit: Fit) -> Result<()> {
        let Some(label) = fit.label() else { return Ok(()) };
        let is_valid = !RESERVED_LABELS.contains(&label) && !looks_like_a_handle(label);
        ensure!(
            is_valid,
            InvalidInput,
            "the {fit} has the label {label:?}, which is reserved or looks like a handle"
        );
        let is_share = matches!(fit, Fit::Slot(_, slot) if slot.joint_ref().is_some());
        ensure!(!is_share, InvalidInput, "the {fit} is a share of a joint fit, which alone can have a label");
        let slots = archive
            .files
            .iter_mut()
            .flat_map(|file| &mut file.slots)
            .map(|slot| (slot.key() == fit.id(), &mut slot.label));
        let joints =
            archive.joints.iter_mut().map(|joint| (joint.optimization.hash == fit.id(), &mut joint.label));
        for (is_claimant, held) in slots.chain(joints) {
            if is_claimant {
                *held = Some(label.to_owned());
            } else if held.as_deref() == Some(label) {
                self.allow(|| {
                    error!(AlreadyExists, "another fit has the label {label:?} of the {fit} already")
                })?;
                *held = None;
            }
        }
        Ok(())
    }
}

/// Intervals come with the settings that they were made by.
fn adopt_setting(ours: &mut String, theirs: &str, key: &str) -> Result<()> {
    let mut settings = python::parse(ours)?;
    let incoming = python::parse(theirs)?;
    if let Some((members, value)) = settings.as_object_mut().zip(incoming.get(key)) {
        members.insert(key.to_owned(), value.clone());
        *ours = python::spaced(&settings);
    }
    Ok(())
}
