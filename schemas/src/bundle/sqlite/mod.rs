//! The two SQLite databases, which are only ever queried in a copy in memory.

mod engine;
mod pages;
pub(super) mod syntax;
mod wal;

pub(super) use engine::Engine;
pub(super) use pages::Trees;

use super::directory::Files;
use crate::error::error;
use crate::{ErrorKind, Result};

/// A database with all that its write-ahead log has committed.
pub(super) struct Image {
    pub bytes: Vec<u8>,
    /// How much of the log is torn, damaged or never committed.
    pub unapplied_bytes: u64,
}

impl Image {
    pub fn read(files: &Files, path: &str) -> Result<Self> {
        const ATTEMPTS: usize = 10;
        let log_path = log_path(path);
        let read_log =
            |limit: u64| match files.open(&log_path).and_then(|log| log.range(0, log.size.min(limit))) {
                // A live writer has just emptied or removed it.
                Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::Truncated) => {
                    Ok(Vec::new())
                }
                outcome => outcome.map_err(|error| error.in_object(&log_path)),
            };
        // A live writer copies pages from the log to the database meanwhile. The log covers all of
        // those unless it was restarted, which changes its header.
        for _ in 0..ATTEMPTS {
            let header = read_log(32)?;
            let (mut bytes, log) = (files.read(path)?, read_log(u64::MAX)?);
            if header == log[..log.len().min(32)] && header == read_log(32)? {
                let unapplied_bytes = wal::apply(&log, &mut bytes) as u64;
                return Ok(Self { bytes, unapplied_bytes });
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
