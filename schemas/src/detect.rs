//! Tells the format of an HDF5 file from its content, and checks it by that format's rules.

use std::collections::HashSet;

use h5lite::{File, Finding};

use crate::describe::text;
use crate::{Kind, Report, events, fit};

impl Kind {
    /// What an HDF5 file claims to be. A damaged one may not live up to that.
    pub fn of(file: &File) -> Self {
        if fit::is_archive(file) {
            Self::FitArchive
        } else if events::is_neutron_file(file) {
            Self::NeutronEvents
        } else {
            Self::Hdf5
        }
    }
}

/// Checks every HDF5 structure and chunk, and then the rules of the file's [`Kind`].
///
/// Files that it links to are only opened, and a note says so.
///
/// # Examples
///
/// ```
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/fit/v7-0.20.0-joint.fit.h5");
/// let report = labarc_schemas::verify(&h5lite::File::open(path)?);
/// assert_eq!(report.kind, labarc_schemas::Kind::FitArchive);
/// assert!(report.is_ok());
/// # Ok::<(), h5lite::Error>(())
/// ```
pub fn verify(file: &File) -> Report {
    const NAMES_SHOWN: usize = 3;
    let mut report = add_rules_of_kind(file, file.verify());
    let linked = file.linked_files();
    if !linked.is_empty() {
        let names = linked[..linked.len().min(NAMES_SHOWN)].join(", ");
        let more = if linked.len() > NAMES_SHOWN { ", ..." } else { "" };
        report
            .notes
            .push(format!("{} not checked: {names}{more}", text::count(linked.len() as u64, "linked file")));
    }
    report
}

/// Like [`verify`], and also checks every HDF5 file that external links and virtual datasets lead to.
pub fn verify_with_linked_files(file: &File) -> Report {
    add_rules_of_kind(file, file.verify_with_linked_files())
}

fn add_rules_of_kind(file: &File, mut findings: Vec<Finding>) -> Report {
    let mut report = match Kind::of(file) {
        Kind::FitArchive => fit::verify(file),
        Kind::NeutronEvents => events::verify(file),
        kind => return Report { findings, ..Report::new(kind) },
    };
    findings.append(&mut report.findings);
    // Each check that needs a damaged object reports it, so repeats are dropped.
    let mut seen = HashSet::new();
    findings.retain(|finding| seen.insert(finding.clone()));
    Report { findings, ..report }
}
