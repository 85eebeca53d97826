//! Tells the format of an HDF5 file from its content, and checks it by that format's rules.

use std::collections::HashSet;

use h5lite::File;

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
pub fn verify(file: &File) -> Report {
    let mut findings = file.verify();
    let mut report = match Kind::of(file) {
        Kind::FitArchive => fit::verify(file),
        Kind::NeutronEvents => events::verify(file),
        kind => return Report { findings, ..Report::new(kind) },
    };
    findings.append(&mut report.findings);
    // Damage is met by each check that needs what lies there.
    let mut seen = HashSet::new();
    findings.retain(|finding| seen.insert(finding.clone()));
    Report { findings, ..report }
}
