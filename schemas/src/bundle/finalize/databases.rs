//! Folds write-ahead logs and rollback journals into their databases. Were they sealed beside them,
//! the first SQLite program to open the bundle would do it, and break the seal.

use std::path::Path;

use super::Salvage;
use crate::Result;
use crate::bundle::directory::Files;
use crate::bundle::read::Database;
use crate::bundle::sqlite::{Image, index_path, journal_path, log_path};
use crate::bundle::{Table, durable, layout};

/// A database with its journal undone and its log applied.
struct Folded {
    bytes: Vec<u8>,
    /// The journal comes first. It must go before the log does, since it would undo the log's pages too.
    salvaged: Vec<Salvage>,
}

pub(super) fn preview(files: &Files, table: &Table) -> Result<Vec<Salvage>> {
    Ok(read(files, table)?.map(|folded| folded.salvaged).unwrap_or_default())
}

/// Applying a log or a journal twice does no harm, so a kill between any two of these steps does none.
pub(super) fn fold(root: &Path, files: &Files, table: &Table) -> Result<Vec<Salvage>> {
    let path = table.path();
    durable::remove(root, &index_path(&path))?;
    if files.size(&log_path(&path)) == Some(0) {
        durable::remove(root, &log_path(&path))?;
    }
    let Some(Folded { bytes, salvaged }) = read(files, table)? else { return Ok(Vec::new()) };
    // The pages that a damaged log or a journal overwrites may be newer than its own.
    let original = format!("{}{path}", layout::DAMAGED);
    if salvaged.iter().any(|salvage| salvage.problem.is_some()) && !files.has(&original) {
        durable::write(root, &original, &files.read(&path)?)?;
    }
    durable::write(root, &path, &bytes)?;
    for salvage in &salvaged {
        salvage.retire(root)?;
    }
    Ok(salvaged)
}

/// `None` if there is nothing to fold.
fn read(files: &Files, table: &Table) -> Result<Option<Folded>> {
    let path = table.path();
    let log = log_path(&path);
    let journal = journal_path(&path);
    let has_log = files.size(&log).unwrap_or(0) > 0;
    if !files.has(&path) || !(has_log || files.has(&journal)) {
        return Ok(None);
    }
    let image = Image::read(files, &path)?;
    let bytes = image.bytes.clone();
    let unapplied_bytes = image.unapplied_bytes;
    let is_rolled_back = image.is_rolled_back;
    let log_problem = image.problem();
    let count = Database::open(table, image).and_then(|database| database.count());
    let rows = count.as_ref().ok().copied();

    let mut salvaged = Vec::new();
    if is_rolled_back {
        let problem = "it belongs to a transaction that never finished, which is undone";
        salvaged.push(Salvage::new(&journal, rows, 0, Some(problem.into())));
    }
    if has_log {
        let problem = log_problem.or(count.err().map(|fault| format!("it gives no sound database: {fault}")));
        salvaged.push(Salvage::new(&log, rows, unapplied_bytes, problem));
    }
    Ok((!salvaged.is_empty()).then_some(Folded { bytes, salvaged }))
}
