//! The two SQLite databases, which are only ever queried in a copy in memory.

mod build;
mod engine;
mod pages;
mod query;
mod rollback;
mod syntax;
mod wal;

pub(super) use build::database;
pub(super) use engine::Engine;
pub(super) use pages::Trees;
pub(super) use query::{Others, answer};

use super::directory::Files;
use super::layout::HASHES;
use crate::error::error;
use crate::{ErrorKind, Finding, Result};

/// A database with all that its write-ahead log has committed, and nothing that was never committed.
pub(super) struct Image {
    pub bytes: Vec<u8>,
    /// How much of the log is torn, damaged or never committed.
    pub unapplied_bytes: u64,
    /// Whether a rollback journal had an unfinished transaction to undo.
    pub is_rolled_back: bool,
}

impl Image {
    pub fn read(files: &Files, path: &str) -> Result<Self> {
        const ATTEMPTS: usize = 10;
        let log_path = log_path(path);
        let journal_path = journal_path(path);
        let read_start = |path: &str, limit: u64| {
            match files.open(path).and_then(|file| file.range(0, file.size.min(limit))) {
                // There is none, or a live writer has just emptied or removed it.
                Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::Truncated) => {
                    Ok(Vec::new())
                }
                outcome => outcome.map_err(|error| error.in_object(path)),
            }
        };
        // A live writer copies pages from the log to the database meanwhile. The log covers all of
        // those unless it was restarted, which changes its header.
        for _ in 0..ATTEMPTS {
            let header = read_start(&log_path, wal::HEADER_BYTES as u64)?;
            let journal = read_start(&journal_path, u64::MAX)?;
            let mut bytes = files.read(path)?;
            let log = read_start(&log_path, u64::MAX)?;
            let is_same_log = header == log[..log.len().min(wal::HEADER_BYTES)]
                && header == read_start(&log_path, wal::HEADER_BYTES as u64)?;
            if is_same_log && journal == read_start(&journal_path, u64::MAX)? {
                let is_rolled_back = rollback::undo(&journal, &mut bytes);
                let unapplied_bytes = wal::apply(&log, &mut bytes) as u64;
                return Ok(Self { bytes, unapplied_bytes, is_rolled_back });
            }
        }
        Err(error!(Locked, "it is changing too fast to be read").in_object(path))
    }

    /// Must pass before the engine is asked for its own check.
    pub fn check_pages(&self) -> Result<()> {
        pages::check(&self.bytes, Trees::All)
    }

    /// What is wrong with the log, if anything is.
    pub fn problem(&self) -> Option<String> {
        let count = self.unapplied_bytes;
        (count > 0).then(|| format!("{count} bytes of the log are torn, damaged or were never committed"))
    }
}

pub(super) fn log_path(database: &str) -> String {
    format!("{database}-wal")
}

/// SQLite's index of the log, which holds no data.
pub(super) fn index_path(database: &str) -> String {
    format!("{database}-shm")
}

/// What SQLite keeps the old pages in during a transaction, if the database has no write-ahead log.
pub(super) fn journal_path(database: &str) -> String {
    format!("{database}-journal")
}

/// What the files beside a database tell of rows that it may lack.
pub(super) fn side_file_warnings(files: &Files, database: &str) -> Vec<Finding> {
    let mut warnings = Vec::new();
    let log = log_path(database);
    let index = index_path(database);
    // In a sealed bundle, the hash list tells whether a log is missing.
    if files.has(&index) && !files.has(&log) && !files.has(HASHES) {
        let message = format!(
            "it is missing, though {index} shows that there was one, so {database} may lack its latest rows; \
             if this folder is a copy, copy the run again with all its files"
        );
        warnings.push(Finding::warning("absent-wal", &log, message));
    }
    let journal = journal_path(database);
    if files.has(&journal) {
        let message = format!(
            "it is a rollback journal, so a program changed {database} without a write-ahead log; \
             a transaction that it left unfinished is left out, as SQLite would do"
        );
        warnings.push(Finding::warning("rollback-journal", &journal, message));
    }
    warnings
}
