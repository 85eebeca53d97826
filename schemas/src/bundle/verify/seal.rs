//! Whether there is a seal, what breaks it, and what it leaves out.

use std::collections::BTreeMap;

use super::causes;
use crate::Report;
use crate::bundle::directory::Files;
use crate::bundle::hashes::{self, Difference};
use crate::bundle::layout::{DAMAGED, EVENTS, HASHES, LOCK, MANIFEST, STATUS};
use crate::bundle::manifest::IntegrityStatus;
use crate::bundle::sqlite::log_path;
use crate::bundle::{BundleStatus, Manifest, RunStatus, Table, python_json};

pub(super) fn report_differences(
    files: &Files,
    differences: &BTreeMap<String, Difference>,
    report: &mut Report,
) {
    for (path, difference) in differences {
        let (code, message) = match difference {
            Difference::Changed(_) => ("changed", "it has changed since the bundle was sealed"),
            Difference::Missing => ("missing", "it is in the seal, but not in the folder"),
            Difference::Extra => ("extra", "it was added after the bundle was sealed"),
            Difference::Unreadable(fault) => {
                report.findings.push(fault.clone().into());
                continue;
            }
        };
        let cause = causes::of(files, path, difference).map(|cause| format!("; {cause}"));
        report.error(code, path, format!("{message}{}", cause.unwrap_or_default()));
    }
}

pub(super) fn check_state(files: &Files, manifest: Option<&Manifest>, report: &mut Report) {
    let status = manifest.map(|manifest| manifest.bundle_status);
    match status {
        Some(BundleStatus::VerificationFailed) => {
            let verdict = manifest.map(|manifest| manifest.integrity.status).unwrap_or_default();
            let message = format!("the check at sealing failed, with the verdict {verdict}");
            report.error("verification-failed", MANIFEST, message);
        }
        Some(BundleStatus::Sealed) | None if files.has(HASHES) => {}
        Some(BundleStatus::Sealed) | None => {
            let message = "there is no such file, so nothing vouches for the data; \
                           if sealing was cut short, finalize the bundle";
            report.error("not-sealed", HASHES, message);
        }
        Some(status) => {
            let message = format!("the bundle is {status}, not sealed; once its writer is gone, finalize it");
            report.error("not-sealed", MANIFEST, message);
        }
    }
    if let Some(manifest) = manifest {
        check_pair(manifest, report);
    }
    if files.has(HASHES) {
        check_leftovers(files, report);
    }
    for note in files.paths().filter(|path| path.starts_with(DAMAGED)) {
        let facts = || python_json::parse_plain(&files.text(note).ok()?).ok();
        if let Some((kept, facts)) = note.strip_suffix(".json").and_then(|kept| Some((kept, facts()?))) {
            let [path, problem] = ["path", "problem"].map(|key| facts[key].as_str().unwrap_or("?"));
            report.warning("kept-damage", kept, format!("recovery kept {path} here, since {problem}"));
        }
    }
}

fn check_pair(manifest: &Manifest, report: &mut Report) {
    let run = manifest.run_status;
    let bundle = manifest.bundle_status;
    let claim = manifest.integrity.status;
    // capa passes through running and finalizing on its way to every seal.
    if run == RunStatus::Running && !matches!(bundle, BundleStatus::Open | BundleStatus::Finalizing) {
        report.error("status-pair", MANIFEST, format!("a bundle that is {bundle} cannot be {run}"));
    }
    if bundle == BundleStatus::Sealed && claim != IntegrityStatus::Ok {
        report.error(
            "status-pair",
            MANIFEST,
            format!("a bundle that is sealed cannot have integrity {claim}"),
        );
    }
    match manifest.ended_utc {
        None if bundle == BundleStatus::Sealed => report.warning("times", MANIFEST, "there is no ended_utc"),
        Some(end) if end < manifest.started_utc => {
            report.warning("times", MANIFEST, "the run ends before it starts");
        }
        _ => {}
    }
}

fn check_leftovers(files: &Files, report: &mut Report) {
    for path in files.paths().filter(|&path| !hashes::is_covered(path) && path != HASHES && path != LOCK) {
        report.warning("in-flight", path, "the seal does not cover a file with such a name");
    }
    for path in files.paths().filter(|path| path.strip_suffix(".tmp").and_then(Table::of_parquet).is_some()) {
        report.warning(
            "temporary",
            path,
            "it is half of a table whose stream is lost, and none of its rows is read",
        );
    }
    for log in [EVENTS, STATUS].map(log_path).into_iter().filter(|log| files.size(log).unwrap_or(0) > 0) {
        let message = "it holds rows that its database lacks; keep the two together, \
                       and open only a copy with an SQLite program, which would break the seal";
        report.warning("live-wal", &log, message);
    }
}
