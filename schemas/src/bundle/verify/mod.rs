//! Every check of a bundle: first its hashes, then what they cannot tell.

mod causes;
mod claims;
mod seal;
mod tables;

use std::collections::{BTreeMap, BTreeSet};

use super::directory::{ATTEMPTS, Files};
use super::hashes::{self, Difference};
use super::{Directory, Manifest, Table, layout};
use crate::{Kind, Report, Result, Severity, parallel};

/// Checks a bundle's hashes on all cores, its manifest against its files, and every row of its tables.
///
/// A bundle that is not sealed has an error for that in its report.
///
/// # Errors
///
/// `NotFound` or `Io` if the directory cannot be listed. Every other fault is a finding.
pub fn verify(directory: impl Directory + 'static) -> Result<Report> {
    let mut files = Files::list(directory)?;
    let mut report = check(&files).0;
    // While a bundle is being finalized, a fault may only mean that the listing is out of date.
    for _ in 0..ATTEMPTS {
        let renewed = if report.is_ok() { None } else { files.renewed()? };
        let Some(renewed) = renewed else { break };
        files = renewed;
        report = check(&files).0;
    }
    Ok(report)
}

/// The faults of the tables that finalizing leaves as they are.
pub(super) fn check_finished_tables(files: &Files) -> Report {
    let mut report = tables::check(files);
    let is_rewritten =
        |path: &str| Table::of_parquet(path).is_some_and(|table| files.has(&table.stream_path()));
    report.findings.retain(|it| it.severity == Severity::Error && !is_rewritten(&it.object));
    report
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
    let mut missing = BTreeSet::new();
    report.findings.retain(|finding| {
        let is_about_absence = matches!(finding.code, "missing" | "not-found");
        !is_about_absence || missing.insert(finding.object.clone())
    });
    (report, differences)
}
