//! Folds write-ahead logs into their databases. Sealed beside them, the first SQLite program to
//! open the bundle would do it, and break the seal.

use std::path::Path;

use super::Salvage;
use crate::Result;
use crate::bundle::directory::Files;
use crate::bundle::read::Database;
use crate::bundle::sqlite::{Image, index_path, log_path};
use crate::bundle::{Table, durable, layout};

pub(super) fn preview(files: &Files, table: &Table) -> Result<Option<Salvage>> {
    Ok(read(files, table)?.map(|(salvage, _)| salvage))
}

/// Applying a log twice does no harm, so a kill between any two of these steps does none.
pub(super) fn fold(root: &Path, files: &Files, table: &Table) -> Result<Option<Salvage>> {
    let path = table.path();
    durable::remove(root, &index_path(&path))?;
    if files.size(&log_path(&path)) == Some(0) {
        durable::remove(root, &log_path(&path))?;
    }
    let Some((salvage, bytes)) = read(files, table)? else { return Ok(None) };
    // The pages that a damaged log overwrites may be newer than its own.
    let original = format!("{}{path}", layout::DAMAGED);
    if salvage.problem.is_some() && !files.has(&original) {
        durable::write(root, &original, &files.read(&path)?)?;
    }
    durable::write(root, &path, &bytes)?;
    salvage.retire(root)?;
    Ok(Some(salvage))
}

/// The folded database, if there is a log to fold.
fn read(files: &Files, table: &Table) -> Result<Option<(Salvage, Vec<u8>)>> {
    let (path, log) = (table.path(), log_path(&table.path()));
    if !files.has(&path) || files.size(&log).unwrap_or(0) == 0 {
        return Ok(None);
    }
    let image = Image::read(files, &path)?;
    let (bytes, unapplied_bytes, problem) = (image.bytes.clone(), image.unapplied_bytes, image.problem());
    let rows = Database::open(table, image).and_then(|database| database.count());
    let problem = problem.or(rows.as_ref().err().map(|fault| format!("it gives no sound database: {fault}")));
    Ok(Some((Salvage::new(&log, rows.ok(), unapplied_bytes, problem), bytes)))
}
