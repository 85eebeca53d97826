//! Checks the files that external links and virtual datasets lead to.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::api::file::File;
use crate::finding::{Finding, Severity};
use crate::names::quoted;
use crate::parallel::lock;
use crate::read::node::Node;

impl File {
    /// Like [`verify`](Self::verify), for this file and for every HDF5 file that it leads to, directly or
    /// through others. Here it is an error if one of them is missing, or outside the allowed folders.
    pub fn verify_with_linked_files(&self) -> Vec<Finding> {
        let mut findings = self.verify_alone(Severity::Error);
        let mut checked = BTreeSet::from([identity(self, b"")]);
        // A file is opened only when its turn comes, as one master file may name thousands.
        let mut pending = Vec::new();
        add_linked_files(self, &mut pending);
        while let Some((parent, name)) = pending.pop() {
            // If a file does not open, the check of its parent has reported that already.
            let Ok(file) = parent.source().named_file(&name).and_then(|source| File::new(&source)) else {
                continue;
            };
            if checked.insert(identity(&file, &name)) {
                findings.extend(file.verify_alone(Severity::Error));
                add_linked_files(&file, &mut pending);
            }
        }
        // All these files share one list of warnings, so each check has repeated the earlier ones.
        let mut seen = BTreeSet::new();
        findings.retain(|finding| seen.insert(finding.clone()));
        findings
    }
}

fn names_of_linked_files(file: &File) -> Vec<Vec<u8>> {
    lock(&file.source().linked_files).iter().cloned().collect()
}

fn add_linked_files(file: &File, pending: &mut Vec<(File, Vec<u8>)>) {
    for name in names_of_linked_files(file).into_iter().rev() {
        pending.push((file.clone(), name));
    }
}

/// What is the same for all names of one file, so that files which link to each other are checked once.
fn identity(file: &File, name: &[u8]) -> PathBuf {
    let on_disk = file.source().storage.path().and_then(|path| path.canonicalize().ok());
    on_disk.unwrap_or_else(|| String::from_utf8_lossy(name).into_owned().into())
}

/// Reports linked files that hold no object. Their writer created them, but never got to the data.
pub(super) fn find_empty(file: &File) -> Vec<Finding> {
    let mut findings = Vec::new();
    for name in names_of_linked_files(file) {
        let links = file.source().named_file(&name).and_then(|source| Node::root(&source)?.links());
        if links.is_ok_and(|links| links.is_empty()) {
            let message = format!("the linked file {} holds no objects", quoted(&name));
            findings.push(Finding {
                severity: Severity::Error,
                ..file.source().warning("empty-linked-file", "/", message)
            });
        }
    }
    findings
}
