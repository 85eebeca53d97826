//! Finds what an OBJECT argument names, or else the nearest name that exists.

use std::ffi::OsStr;

use anyhow::{Result, anyhow, bail};
use h5lite::{Attribute, Error, ErrorKind, File, Object};

/// How many objects are looked at for a suggestion, so that a typo stays cheap in a huge file.
const MAX_CANDIDATES: usize = 100_000;

pub enum Target {
    Object(Object),
    /// With the object that it is on.
    Attribute(Object, Attribute),
}

/// The name that was typed as `text`. Escapes such as `\xe4` stand for bytes, as they do in listings,
/// unless only the name with those very characters `exists`.
pub fn stored_name(text: &[u8], mut exists: impl FnMut(&[u8]) -> bool) -> Vec<u8> {
    let unescaped = h5lite::unescape_name(text);
    let is_literal = *unescaped != *text && !exists(&unescaped) && exists(text);
    if is_literal { text.to_vec() } else { unescaped.into_owned() }
}

pub fn attribute_name(object: &Object, text: &[u8]) -> Vec<u8> {
    stored_name(text, |name| object.attr(name).is_ok_and(|attribute| attribute.name_bytes() == name))
}

fn object_path(file: &File, text: &[u8]) -> Vec<u8> {
    stored_name(text, |path| file.object(path).is_ok())
}

/// Opens `/path` or `/path@attribute`. Names can hold `@` too, so an object goes first.
pub fn find(file: &File, name: &OsStr) -> Result<Target> {
    let name = name.as_encoded_bytes();
    let missing = match file.object(object_path(file, name)) {
        Err(error) if error.kind() == ErrorKind::NotFound => error,
        outcome => return Ok(Target::Object(outcome?)),
    };
    let mut no_attribute = None;
    for at in (0..name.len()).rev().filter(|&at| name[at] == b'@') {
        let path = &name[..at];
        let attribute = &name[at + 1..];
        let Some(object) = file.optional_object(object_path(file, path))? else { continue };
        match object.attr(attribute_name(&object, attribute)) {
            Ok(attribute) => return Ok(Target::Attribute(object, attribute)),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                no_attribute.get_or_insert_with(|| suggest(error, nearest_attribute(&object, attribute)));
            }
            Err(error) => return Err(error.into()),
        }
    }
    Err(no_attribute.unwrap_or_else(|| {
        let nearest = missing.object().and_then(|path| nearest_path(file, path));
        suggest(missing, nearest)
    }))
}

/// Like [`find`], where an attribute will not do.
pub fn object(file: &File, name: &OsStr) -> Result<Object> {
    match find(file, name)? {
        Target::Object(object) => Ok(object),
        Target::Attribute(_, attribute) => {
            bail!("{} is an attribute; name a group or a dataset", attribute.path())
        }
    }
}

pub fn attribute(object: &Object, name: &[u8]) -> Result<Attribute> {
    object.attr(name).map_err(|error| match error.kind() {
        ErrorKind::NotFound => suggest(error, nearest_attribute(object, name)),
        _ => error.into(),
    })
}

fn suggest(error: Error, nearest: Option<String>) -> anyhow::Error {
    match nearest {
        Some(name) => anyhow!("{error}; did you mean {name}?"),
        None => error.into(),
    }
}

fn nearest_attribute(object: &Object, wanted: &[u8]) -> Option<String> {
    let wanted = h5lite::escape_name(wanted);
    let attributes = object.attrs().into_iter().flatten();
    Some(attributes.min_by_key(|attribute| distance(&wanted, &attribute.name()))?.path().to_owned())
}

fn nearest_path(file: &File, wanted: &str) -> Option<String> {
    let (path, attribute) = wanted.split_at(wanted.rfind('@').unwrap_or(wanted.len()));
    let (folder, name) = path.rsplit_once('/')?;
    // The walk follows no links and may be cut short, so the group that was asked for goes first.
    let siblings = file.group(folder).and_then(|group| group.links()).unwrap_or_default();
    let siblings = siblings.iter().map(|link| format!("{folder}/{}", link.name()));
    let others = file.walk().skip(1).take(MAX_CANDIDATES).flatten().map(|entry| entry.path().to_owned());
    let nearest = siblings.chain(others).min_by_key(|candidate| {
        let whole = distance(path, candidate);
        let last = candidate.rsplit('/').next().unwrap_or_default();
        // The right name in another group counts as two slips.
        (whole.min(2 + 2 * distance(name, last)), whole)
    })?;
    // A link that leads nowhere is spelled right.
    (nearest != path).then(|| nearest + attribute)
}

pub fn distance(a: &str, b: &str) -> usize {
    strsim::osa_distance(&a.to_lowercase(), &b.to_lowercase()) + usize::from(a != b)
}
