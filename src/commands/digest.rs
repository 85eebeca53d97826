//! `labarc digest`: what a file holds, as hashes.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use h5lite::DigestLine;

use super::examples;
use crate::app::{App, Status};
use crate::json;
use crate::terminal::Progress;

/// Print a hash of every dataset and attribute, one JSON line for each object
///
/// Chunking, compression, byte order and format version do not enter the digest, so it proves that
/// a copy kept every value. The exit code is 1 if something could not be read.
#[derive(clap::Args)]
#[command(after_help = examples![
    "digest scan.h5 > scan.digest.jsonl",
    "digest copy.h5 | cmp - scan.digest.jsonl",
])]
pub struct Digest {
    /// An HDF5 file
    file: PathBuf,
    /// Changes nothing, as the digest is always JSON
    #[arg(long)]
    json: bool,
}

impl Digest {
    pub fn run(self, app: &mut App) -> Result<()> {
        let file = app.open(&self.file)?;
        let _progress = Progress::through("hashing", &file);
        for line in file.digest() {
            report_errors(app, &line);
            json::write_line(&mut app.out, &line)?;
        }
        Ok(())
    }
}

/// The digest often goes to a file, where nobody would see them.
fn report_errors(app: &mut App, line: &DigestLine) {
    for cause in line.causes() {
        app.suggest_option(cause);
    }
    if let Some(error) = &line.error {
        app.report(Status::Found, anyhow!("{}: {error}", line.path));
    }
    for (name, attribute) in line.attrs.iter().flatten() {
        if let Some(error) = &attribute.error {
            app.report(Status::Found, anyhow!("{}@{name}: {error}", line.path));
        }
    }
}
