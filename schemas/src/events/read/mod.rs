//! Finds the groups of a file, tells their layouts, and reads them as one model.

pub(super) mod batches;
pub(super) mod columns;
mod detector_number;
mod discover;
pub(super) mod file;
pub(super) mod find;
pub(super) mod group;
pub(super) mod histogram;
pub(super) mod pixels;
pub(super) mod pulses;

use h5lite::{Dataset, Group, Object, Result};

use super::{Conversion, Layout};

/// The text of an attribute, if it is there and can be read. For telling what a group is.
pub(super) fn text(object: &Object, name: &str) -> Option<String> {
    object.attr(name).ok()?.read_scalar().ok()
}

pub(super) fn has(group: &Group, name: &str) -> bool {
    matches!(group.link(name), Ok(Some(_)))
}

pub(super) fn optional_dataset(group: &Group, name: &str) -> Result<Option<Dataset>> {
    group.optional_object(name)?.map(Object::into_dataset).transpose()
}

pub(super) fn optional_group(group: &Group, name: &str) -> Result<Option<Group>> {
    group.optional_object(name)?.map(Object::into_group).transpose()
}

pub(super) fn name_of(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or_default()
}

/// The group at the root that an object is in.
pub(super) fn entry_of(object: &Object) -> Option<Group> {
    let (entry, _) = object.path().trim_start_matches('/').split_once('/')?;
    object.file().ok()?.group(entry).ok()
}

/// Checks the whole view against the limits, because each of the parts that it is read in would pass alone.
/// Any other fault is left for the read that meets it.
fn check_limits(view: &h5lite::View) -> Result<()> {
    match view.blocks() {
        Err(error) if error.kind() == h5lite::ErrorKind::Limit => Err(error),
        _ => Ok(()),
    }
}

/// In layout B, the entry's attributes stand in for those that the group lacks.
fn conversion_of(group: &Group, layout: Layout) -> Result<Conversion> {
    let inherited = match entry_of(group) {
        Some(entry) if layout == Layout::B => Conversion::read(&entry)?,
        _ => Conversion::default(),
    };
    Ok(Conversion::read(group)?.or(&inherited))
}
