//! Carries over what a format does not define, from one file to another.

use h5lite::{CopyOptions, Object, Result, Severity, Value, Writer, unescape_name};

use crate::error::error;

/// Copies the attributes of `source` for whose names `is_wanted` holds.
pub(crate) fn attributes(
    source: &Object,
    writer: &mut Writer,
    path: &str,
    is_wanted: impl Fn(&str) -> bool,
) -> Result<()> {
    for attribute in source.attrs() {
        let attribute = attribute?;
        if is_wanted(&attribute.name()) {
            let shape = (!attribute.is_null()).then(|| attribute.shape());
            let values = attribute.read::<Value>()?;
            writer.set_attr_as(path, attribute.name_bytes(), attribute.datatype(), shape, &values)?;
        }
    }
    Ok(())
}

/// Copies an object with all below it, or fails if something would be lost.
///
/// `path` has bytes that are not UTF-8 escaped, as [`Object::path`] gives it.
pub(crate) fn object(source: &Object, writer: &mut Writer, path: &str) -> Result<()> {
    let path = unescape_name(path.as_bytes());
    // A dimension scale may have come along with an earlier dataset.
    if source.optional_attr("REFERENCE_LIST")?.is_some() && writer.exists(&path)? {
        return Ok(());
    }
    let findings = writer.copy(source, path, &CopyOptions::new())?;
    match findings.into_iter().find(|finding| finding.severity == Severity::Error) {
        Some(loss) => Err(error!(Corrupt, "{}", loss.message).in_object(&loss.object)),
        None => Ok(()),
    }
}
