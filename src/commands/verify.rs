//! `labarc verify`: every check that the format allows.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use h5lite::{Error, ErrorKind, Finding, Severity};
use labarc_schemas::Kind;
use labarc_schemas::describe::Verdict;

use super::examples;
use crate::app::{App, Status};
use crate::json;
use crate::terminal::{self, DIM, ERROR, GOOD, Progress, WARNING, label, text};

/// Check every structure, checksum and chunk, and list all that is wrong
///
/// The exit code is 1 if a file has errors, and 2 if one could not be checked at all. HDF5 keeps no
/// checksum of most values, so compare digests to be sure of a copy.
#[derive(clap::Args)]
#[command(after_help = examples![
    "verify scan.h5",
    "verify --json runs/*.h5 | jq -r 'select(.ok | not).path'",
])]
pub struct Verify {
    /// HDF5 files and run bundles
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Also check the files that external links and virtual datasets lead to, and fail if one is missing
    #[arg(long)]
    linked: bool,
    /// Print one JSON line for each path
    #[arg(long)]
    json: bool,
}

impl Verify {
    pub fn run(self, app: &mut App) -> Result<()> {
        for path in &self.paths {
            let verdict = self.check(app, path);
            app.raise(if verdict.ok { Status::Done } else { Status::Found });
            for finding in &verdict.findings {
                app.suggest_option(finding.cause());
            }
            if self.json {
                json::write_line(&mut app.out, &verdict)?;
            } else if verdict.kind.is_some() {
                print(&verdict, &mut app.out)?;
            }
            app.out.flush()?;
        }
        Ok(())
    }

    fn check(&self, app: &mut App, path: &Path) -> Verdict {
        #[cfg(feature = "bundle")]
        if super::bundle::may_be_at(path) {
            return match super::bundle::verify(path, app.limits) {
                Ok(report) => Verdict::of_path(path, report),
                Err(error) => unchecked(app, path, error),
            };
        }
        match app.open_options.open(path) {
            Ok(file) => {
                let _progress = Progress::through("verifying", &file);
                if self.linked {
                    return Verdict::of_path(path, labarc_schemas::verify_with_linked_files(&file));
                }
                let report = labarc_schemas::verify(&file);
                if !file.linked_files().is_empty() {
                    app.hint("check the linked files too with --linked".into());
                }
                Verdict::of_path(path, report)
            }
            Err(error)
                if matches!(error.kind(), ErrorKind::NotHdf5 | ErrorKind::NotFound | ErrorKind::Io) =>
            {
                unchecked(app, path, error)
            }
            Err(damage) => Verdict::unopened(path, Some(Kind::Hdf5), damage),
        }
    }
}

/// The verdict on a path that could not be checked at all, once standard error has the reason.
fn unchecked(app: &mut App, path: &Path, error: Error) -> Verdict {
    app.report(Status::Failed, anyhow::Error::new(error.clone()).context(path.display().to_string()));
    Verdict::unopened(path, None, error)
}

pub(super) fn print(verdict: &Verdict, out: &mut impl Write) -> io::Result<()> {
    let path = text::escape(verdict.path.as_deref().unwrap_or_default());
    let (style, outcome) = if verdict.ok { (GOOD, "ok") } else { (ERROR, "failed") };
    write!(out, "{path}: {style}{outcome}{style:#}")?;
    for severity in [Severity::Error, Severity::Warning] {
        let count = verdict.findings.iter().filter(|finding| finding.severity == severity).count();
        if count > 0 {
            write!(out, ", {}", text::count(count as u64, label(severity)))?;
        }
    }
    writeln!(out)?;
    for finding @ Finding { severity, code, .. } in &verdict.findings {
        let style = if *severity == Severity::Error { ERROR } else { WARNING };
        let label = label(*severity);
        let message = terminal::finding(finding);
        writeln!(out, "  {style}{label}:{style:#} {} {DIM}[{code}]{DIM:#}", text::escape(&message))?;
    }
    for note in verdict.notes.iter().flatten() {
        writeln!(out, "  {DIM}note: {}{DIM:#}", text::escape(note))?;
    }
    Ok(())
}
