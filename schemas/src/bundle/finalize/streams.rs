//! From in-flight streams to Parquet.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use super::{Salvage, edit, encode};
use crate::Result;
use crate::bundle::directory::Files;
use crate::bundle::faults::InFile;
use crate::bundle::sort::Sorted;
use crate::bundle::stored::Stored;
use crate::bundle::stream::{Ending, Stream};
use crate::bundle::{Manifest, Table, durable, layout};

/// The words are capa's, and programs may look for them.
const NO_ROWS: &str = "in-flight stream unrecoverable (torn before first flush)";

/// Scalars, then devices by name, then cameras by name.
pub(super) fn tables(files: &Files) -> BTreeSet<Table> {
    files.paths().filter_map(Table::of_stream).collect()
}

pub(super) fn preview(files: &Files, table: &Table) -> Result<(Salvage, Ending)> {
    let path = table.stream_path();
    let mut stream = Stream::open(files.open(&path)?, files.limits()).in_file(&path)?;
    stream.read_to_end().in_file(&path)?;
    Ok((outcome(files, table, stream.ending()), stream.ending().clone()))
}

pub(super) fn convert(
    root: &Path,
    files: &Files,
    table: &Table,
    manifest: &mut Manifest,
) -> Result<(Salvage, Ending)> {
    let path = table.stream_path();
    let temporary = layout::temporary(&table.path());
    let stream = Stream::open(files.open(&path)?, files.limits()).in_file(&path)?;
    let schema = stream.schema();
    let mut sorted = Sorted::new(stream, Box::new(Ok), Some(root.into())).in_file(&path)?;
    if let Some(schema) = schema {
        let written = encode::write(&mut sorted, schema, durable::create(root, &temporary)?);
        if let Err(fault) = written {
            // On a full disk, half a file would only be in the way.
            durable::discard(root, &table.path());
            return Err(fault).in_file(&table.path());
        }
    }
    let ending = sorted.ending().clone();
    drop(sorted);

    let salvage = outcome(files, table, &ending);
    if ending.rows > 0 && salvage.rows == Some(ending.rows) {
        durable::publish(root, &table.path())?;
    } else {
        durable::remove(root, &temporary)?;
    }
    if salvage.rows == Some(0) {
        edit(root, manifest, |manifest| {
            warn(manifest, json!({ "path": path, "reason": NO_ROWS }));
            Ok(())
        })?;
    }
    salvage.retire(root)?;
    Ok((salvage, ending))
}

/// An earlier attempt's Parquet file is replaced, unless the stream has lost rows since.
fn outcome(files: &Files, table: &Table, ending: &Ending) -> Salvage {
    let path = table.stream_path();
    match Stored::open(files, &table.path()).map(|earlier| earlier.rows()) {
        Ok(rows) if rows > ending.rows => {
            let problem =
                format!("it gives only {} of the rows in {}, which stays", ending.rows, table.path());
            Salvage::new(&path, Some(rows), ending.undecoded_bytes, Some(problem))
        }
        _ => Salvage::new(&path, Some(ending.rows), ending.undecoded_bytes, ending.problem.clone()),
    }
}

/// Adds to the warnings of an earlier attempt, whose streams are gone.
fn warn(manifest: &mut Manifest, warning: Value) {
    match manifest.custom.entry("finalize_warnings").or_insert(Value::Null) {
        Value::Array(all) if all.contains(&warning) => {}
        Value::Array(all) => all.push(warning),
        other => *other = json!([warning]),
    }
}

/// Removes streams that a writer was killed before naming. It had reported none of their rows as saved.
pub(super) fn remove_unnamed(root: &Path, files: &Files) -> Result<()> {
    let is_unnamed = |path: &&str| path.strip_suffix(".tmp").and_then(Table::of_stream).is_some();
    for path in files.paths().filter(is_unnamed) {
        durable::remove(root, path)?;
    }
    Ok(())
}
