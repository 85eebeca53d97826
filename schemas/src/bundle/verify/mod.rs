//! Every check of a bundle: first its hashes, then what they cannot tell.

mod claims;
mod seal;
mod tables;

use std::collections::BTreeMap;

use super::directory::Files;
use super::hashes::{self, Difference};
use super::{Directory, Manifest, layout};
use crate::{Kind, Report, Result, parallel};

/// Checks a bundle's hashes on all cores, its manifest against its files, and every row of its tables.
///
/// A bundle that is not sealed has an error for that. Only a directory that cannot be listed is an `Err`.
pub fn verify(directory: impl Directory + 'static) -> Result<Report> {
    Ok(check(&Files::list(directory)?).0)
}

pub(super) fn check(files: &Files) -> (Report, BTreeMap<String, Difference>) {
    let compare = || files.has(layout::HASHES).then(|| hashes::compare(files));
    let (differences, contents) = parallel::join(compare, || tables::check(files));

    let mut report = Report::new(Kind::RunBundle);
    let differences = differences.and_then(|outcome| report.take(outcome)).unwrap_or_default();
    seal::report_differences(files, &differences, &mut report);
    let manifest = report.take(Manifest::read(files));
    seal::check_state(files, manifest.as_ref(), &mut report);
    if let Some(manifest) = &manifest {
        claims::check(manifest, files, &mut report);
    }
    report.findings.extend(contents.findings);

    // That a file is missing is said once, by the first check to see it.
    let mut missing = Vec::new();
    report.findings.retain(|finding| {
        let is_about_absence = matches!(finding.code, "missing" | "not-found");
        let is_repeat = is_about_absence && missing.contains(&finding.object);
        missing.extend(is_about_absence.then(|| finding.object.clone()));
        !is_repeat
    });
    (report, differences)
}
