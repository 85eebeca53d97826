//! Gives a new file the owner, the group and the mode of another.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

use super::system;

const PERMISSIONS: u32 = 0o7777;
const OWNER_READS_AND_WRITES: u32 = 0o600;
const GROUP: u32 = 0o070;
const OTHERS: u32 = 0o007;

/// For a file that takes the place of `old`. Returns what could not be kept.
pub(in crate::storage) fn take_over_access(new: &File, old: &File) -> io::Result<Vec<String>> {
    let wanted = old.metadata()?;
    set_owners(new, &wanted);
    let attributes = system::copy_extended_attributes(old, new);
    // A change of owner clears some bits of the mode, so the mode comes last.
    new.set_permissions(wanted.permissions()).ok();

    let found = new.metadata()?;
    let mut lost = Vec::new();
    if found.uid() != wanted.uid() {
        lost.push(format!("its owner (user {})", wanted.uid()));
    }
    if found.gid() != wanted.gid() {
        lost.push(format!("its group (group {})", wanted.gid()));
    }
    if found.mode() & PERMISSIONS != wanted.mode() & PERMISSIONS {
        lost.push(format!("its mode ({:o})", wanted.mode() & PERMISSIONS));
    }
    for name in attributes {
        lost.push(format!("its extended attribute {name}"));
    }
    Ok(lost)
}

/// For a copy under a new name. Nobody may read it who may not read the original, and its owner may
/// always write it.
pub(in crate::storage) fn inherit_access(copy: &File, original: &Metadata) -> io::Result<()> {
    set_owners(copy, original);
    let mut mode = original.mode() & 0o666 | OWNER_READS_AND_WRITES;
    if copy.metadata()?.gid() != original.gid() {
        mode = mode & !GROUP | (mode & OTHERS) << 3;
    }
    // Not every file system has permissions.
    copy.set_permissions(Permissions::from_mode(mode)).ok();
    Ok(())
}

/// Only root may give a file away, but anybody may choose among their own groups.
fn set_owners(file: &File, wanted: &Metadata) {
    if fchown(file, Some(wanted.uid()), Some(wanted.gid())).is_err() {
        fchown(file, None, Some(wanted.gid())).ok();
    }
}
