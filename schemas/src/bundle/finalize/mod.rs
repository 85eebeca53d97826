//! Turns a run's working files into a sealed bundle, whether the run ended well or not.
//!
//! Each step leaves the folder in a state from which starting over gives the same result: what a
//! file holds is durable somewhere else before that file goes.

mod databases;
mod describe;
mod encode;
mod losses;
mod rebuild;
mod streams;

use std::path::Path;

use serde_json::json;

pub(super) use describe::{data_shape, sidecar};

use self::losses::Losses;
use super::directory::Files;
use super::hashes::{self, Difference};
use super::layout::{self, DAMAGED, HASHES, LOCK, MANIFEST};
use super::lock::{self, Lock};
use super::manifest::IntegrityStatus;
use super::{BundleStatus, Folder, Manifest, RunStatus, Table, durable, liveness, python_json, time, verify};
use crate::error::{ensure, error};
use crate::{Report, Result};

/// What finalizing did, or would do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finalized {
    /// Whether there was a seal already, so that the bundle was only verified.
    pub was_sealed: bool,
    /// The manifest at the end. A preview has only its statuses right.
    pub manifest: Manifest,
    /// Each stream, write-ahead log and rollback journal that was found.
    pub salvaged: Vec<Salvage>,
    /// The checks of the result, and warnings of what a crash cost. A preview of a bundle that has no
    /// seal yet checks only its tables.
    pub report: Report,
}

/// What came of one in-flight stream, write-ahead log or rollback journal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Salvage {
    /// The stream, the log or the journal.
    pub path: String,
    /// The rows that its table has as a result; `None` for a database that cannot be read.
    pub rows: Option<u64>,
    /// How many of its bytes gave no rows.
    pub undecoded_bytes: u64,
    /// What is wrong with it.
    pub problem: Option<String>,
    /// Where in the bundle it is kept whole, if there is a problem.
    pub kept_as: Option<String>,
}

/// Seals a bundle, first recovering what a crash left. If it is stopped, run it again.
///
/// A run that was still `running` becomes `crashed`, and an empty manifest is made anew. A bundle that has its hashes is only
/// verified, so that altered data is never sealed again. The bundle is sound if the result's report
/// [is ok](Report::is_ok).
///
/// # Errors
///
/// - `Locked` if a writer is alive, or may be. [`Folder::with_dead_writer`] overrules a doubt.
/// - `InvalidInput` if a stream or a database is a symbolic link, or a file has a name that the list of
///   hashes cannot hold.
/// - `AlreadyExists` if a file is in the place where a damaged one must be kept.
/// - `Corrupt` if there is a list of hashes that cannot be parsed, and `Io` if the disk fails.
/// - Those of [`Bundle::open`](super::Bundle::open).
///
/// # Examples
///
/// ```
/// use labarc_schemas::bundle::{Folder, Manifest, RunStatus, Scalar, Writer, finalize};
/// # let runs = tempfile::tempdir()?;
/// # let path = runs.path().join("first");
///
/// let run = Writer::create(&path, Manifest::new("first", "PMMA-7", "ada", "free_run"))?;
/// run.scalar(Scalar::new(0, "heater.pv", 21.5, "degC"))?;
/// drop(run); // The run is never finished.
///
/// let recovered = finalize(&Folder::new(&path))?;
/// assert_eq!(recovered.manifest.run_status, RunStatus::Crashed);
/// assert_eq!(recovered.salvaged[0].rows, Some(1));
/// # Ok::<(), labarc_schemas::Error>(())
/// ```
pub fn finalize(folder: &Folder) -> Result<Finalized> {
    // Looking first means that a refusal leaves no lock file, and a sealed bundle may be read-only.
    let (files, manifest) = inspect(folder)?;
    if has_seal(&files, &manifest)? {
        if files.has(LOCK) {
            // A kill came just after the last step. The file is outside the seal and harms nothing.
            let _ = durable::remove(folder.path(), LOCK);
        }
        return only_verify(folder, manifest);
    }
    refuse_live(folder, &manifest)?;
    finish(folder, Lock::take(folder.path())?)
}

/// Reads all that [`finalize`] would and tells what it would do, but writes nothing.
///
/// # Errors
///
/// As for [`finalize`], apart from those that only writing can meet.
pub fn preview_finalize(folder: &Folder) -> Result<Finalized> {
    let (files, mut manifest) = inspect(folder)?;
    if has_seal(&files, &manifest)? {
        return only_verify(folder, manifest);
    }
    refuse_live(folder, &manifest)?;
    check_names(folder, &files)?;
    let mut losses = Losses::survey(&files, &manifest);
    let mut salvaged = Vec::new();
    for table in streams::tables(&files) {
        let (salvage, ending) = streams::preview(&files, &table)?;
        losses.add_stream(&table, &ending);
        salvaged.push(salvage);
    }
    for table in [Table::Events, Table::Status] {
        salvaged.extend(databases::preview(&files, &table)?);
    }
    end_run(&mut manifest);
    manifest.bundle_status = BundleStatus::Sealed;
    let mut report = verify::check_finished_tables(&files);
    report.findings.extend(rebuild::warning(&manifest));
    report.findings.extend(losses.into_findings());
    Ok(Finalized { was_sealed: false, manifest, salvaged, report })
}

fn refuse_live(folder: &Folder, manifest: &Manifest) -> Result<()> {
    match liveness::live_writer(folder, manifest) {
        Some(reason) => Err(error!(Locked, "{reason}")),
        None => Ok(()),
    }
}

fn inspect(folder: &Folder) -> Result<(Files, Manifest)> {
    ensure!(!lock::is_held(folder.path()), Locked, "{}", lock::STILL_WRITING);
    let files = Files::list(folder.clone())?;
    let manifest = rebuild::manifest(folder, &files)?;
    Ok((files, manifest))
}

/// Whether hashing afresh would throw away evidence of what the files once were.
fn has_seal(files: &Files, manifest: &Manifest) -> Result<bool> {
    let has_failed =
        matches!(manifest.integrity.status, IntegrityStatus::Mismatch | IntegrityStatus::Partial);
    Ok(match manifest.bundle_status {
        _ if !files.has(HASHES) => has_failed,
        BundleStatus::Sealed | BundleStatus::VerificationFailed => true,
        _ => !hashes::compare(files)?.is_empty(),
    })
}

fn only_verify(folder: &Folder, manifest: Manifest) -> Result<Finalized> {
    Ok(Finalized { was_sealed: true, manifest, salvaged: Vec::new(), report: verify(folder.clone())? })
}

fn check_names(folder: &Folder, files: &Files) -> Result<()> {
    let holds_rows = |path: &String| {
        let is_database = [".sqlite", ".sqlite-wal", ".sqlite-journal"].iter().any(|end| path.ends_with(end));
        is_database || Table::of_stream(path).is_some()
    };
    if let Some(path) = folder.links()?.into_iter().find(holds_rows) {
        return Err(error!(
            InvalidInput,
            "{path} is a symbolic link, which is never followed; put the file in its place"
        ));
    }
    match files.paths().find(|path| hashes::is_covered(path) && !hashes::can_list(path)) {
        Some(path) => Err(error!(InvalidInput, "{HASHES} cannot list a file named {path:?}; rename it")),
        None => Ok(()),
    }
}

/// Recovers and seals the bundle. The caller has taken its lock.
pub(super) fn finish(folder: &Folder, lock: Lock) -> Result<Finalized> {
    let root = folder.path();
    let files = Files::list(folder.clone())?;
    let mut manifest = rebuild::manifest(folder, &files)?;
    if has_seal(&files, &manifest)? {
        lock.remove(root)?;
        return only_verify(folder, manifest);
    }
    check_names(folder, &files)?;
    if rebuild::is_needed(&files) {
        manifest.save(root)?;
    }
    let mut losses = Losses::survey(&files, &manifest);
    for leftover in [HASHES.into(), layout::temporary(HASHES), layout::temporary(MANIFEST)] {
        durable::remove(root, &leftover)?;
    }
    // The outcome is fixed first, so that a second attempt cannot arrive at another.
    edit(root, &mut manifest, |manifest| {
        end_run(manifest);
        if manifest.bundle_status == BundleStatus::Open {
            manifest.bundle_status = BundleStatus::Finalizing;
        }
        Ok(())
    })?;

    let mut salvaged = Vec::new();
    for table in streams::tables(&files) {
        let (salvage, ending) = streams::convert(root, &files, &table, &mut manifest)?;
        losses.add_stream(&table, &ending);
        salvaged.push(salvage);
    }
    let has_streams = !salvaged.is_empty();
    streams::remove_unnamed(root, &files)?;
    for table in [Table::Events, Table::Status] {
        salvaged.extend(databases::fold(root, &files, &table)?);
    }

    let files = Files::list(folder.clone())?;
    edit(root, &mut manifest, |manifest| {
        // What a sealed manifest says of its tables is evidence, even where its hashes are lost.
        let is_described = manifest.bundle_status == BundleStatus::Sealed && !has_streams;
        manifest.bundle_status = BundleStatus::Sealed;
        manifest.integrity.status = IntegrityStatus::Ok;
        if is_described { Ok(()) } else { describe::update(manifest, &files) }
    })?;
    let mut report = seal(folder, &mut manifest)?;
    for finding in rebuild::warning(&manifest).into_iter().chain(losses.into_findings()) {
        if !report.findings.contains(&finding) {
            report.findings.push(finding);
        }
    }
    for path in folder.links()? {
        report.warning("link", &path, "it is a symbolic link, so the seal does not cover what it leads to");
    }
    lock.remove(root)?;
    Ok(Finalized { was_sealed: false, manifest, salvaged, report })
}

/// Saves a change. A manifest that needs none keeps its very bytes.
fn edit(
    root: &Path,
    manifest: &mut Manifest,
    change: impl FnOnce(&mut Manifest) -> Result<()>,
) -> Result<()> {
    let before = python_json::compact(manifest);
    change(manifest)?;
    if python_json::compact(manifest) == before { Ok(()) } else { manifest.save(root) }
}

fn end_run(manifest: &mut Manifest) {
    if manifest.run_status == RunStatus::Running {
        manifest.run_status = RunStatus::Crashed;
    }
    if manifest.ended_utc.is_none() {
        manifest.ended_utc = Some(time::now());
        manifest.custom.insert("inferred_ended_utc".into(), true.into());
    }
}

/// Writes the hashes and then checks them, which finds a file that something is still changing.
fn seal(folder: &Folder, manifest: &mut Manifest) -> Result<Report> {
    let root = folder.path();
    let list = || Files::list(folder.clone());
    let written = hashes::list(&list()?).and_then(|text| durable::write(root, HASHES, text.as_bytes()));
    if let Err(fault) = written {
        let reasons = manifest.exit_reason.take().into_iter().chain([format!("hashing failed: {fault}")]);
        manifest.exit_reason = Some(reasons.collect::<Vec<_>>().join("; "));
        manifest.bundle_status = BundleStatus::VerificationFailed;
        manifest.integrity.status = IntegrityStatus::Unknown;
        manifest.save(root)?;
        return Err(fault);
    }
    let files = list()?;
    let (report, differences) = verify::check(&files);
    // A read that fails now says nothing against the seal; the report has it.
    if differences.values().any(|difference| !matches!(difference, Difference::Unreadable(_))) {
        manifest.bundle_status = BundleStatus::VerificationFailed;
        manifest.integrity.status = hashes::verdict(&differences);
        manifest.save(root)?;
    }
    Ok(report)
}

impl Salvage {
    fn new(path: &str, rows: Option<u64>, undecoded_bytes: u64, problem: Option<String>) -> Self {
        // Without the mark in its name, the kept file is covered by the seal.
        let kept_as = problem.as_ref().map(|_| format!("{DAMAGED}{}", path.replace(layout::IN_FLIGHT, ".")));
        Self { path: path.into(), rows, undecoded_bytes, problem, kept_as }
    }

    /// Removes the file, or else keeps it with a note of why.
    fn retire(&self, root: &Path) -> Result<()> {
        let Self { path, rows, undecoded_bytes, problem, kept_as } = self;
        let Some(kept_as) = kept_as else { return durable::remove(root, path) };
        ensure!(!root.join(kept_as).exists(), AlreadyExists, "{kept_as} is in the way of {path}; rename it");
        let note =
            json!({ "path": path, "rows": rows, "undecoded_bytes": undecoded_bytes, "problem": problem });
        durable::write(root, &format!("{kept_as}.json"), python_json::pretty(&note).as_bytes())?;
        durable::rename(root, path, kept_as)
    }
}
