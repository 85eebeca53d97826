//! `labarc verify`: every check that the format allows.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use h5lite::{Error, ErrorKind, Finding, Severity};
use labarc_schemas::Kind;
use serde::Serialize;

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

#[derive(Serialize)]
pub(super) struct Report {
    path: String,
    /// `None` for a path that could not be checked.
    kind: Option<&'static str>,
    ok: bool,
    #[serde(serialize_with = "labarc_schemas::describe::findings")]
    findings: Vec<Finding>,
    /// What the checks cannot vouch for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notes: Vec<String>,
}

impl Verify {
    pub fn run(self, app: &mut App) -> Result<()> {
        for path in &self.paths {
            let report = self.check(app, path);
            app.raise(if report.ok { Status::Done } else { Status::Found });
            report.findings.iter().for_each(|finding| app.suggest_option(finding.cause()));
            if self.json {
                json::write_line(&mut app.out, &report)?;
            } else if report.kind.is_some() {
                report.print(&mut app.out)?;
            }
            app.out.flush()?;
        }
        Ok(())
    }

    fn check(&self, app: &mut App, path: &Path) -> Report {
        #[cfg(feature = "bundle")]
        if path.is_dir() {
            return super::bundle::verify(path, app.limits)
                .map(|report| Report::new(path, report))
                .unwrap_or_else(|error| {
                    app.report(
                        Status::Failed,
                        anyhow::Error::new(error.clone()).context(path.display().to_string()),
                    );
                    Report::unopened(path, None, error)
                });
        }
        match app.open_options.open(path) {
            Ok(file) => {
                let _progress = Progress::through("verifying", &file);
                if self.linked {
                    return Report::new(path, labarc_schemas::verify_with_linked_files(&file));
                }
                let report = labarc_schemas::verify(&file);
                if !file.linked_files().is_empty() {
                    app.hint("check the linked files too with --linked".into());
                }
                Report::new(path, report)
            }
            Err(error)
                if matches!(error.kind(), ErrorKind::NotHdf5 | ErrorKind::NotFound | ErrorKind::Io) =>
            {
                app.report(
                    Status::Failed,
                    anyhow::Error::new(error.clone()).context(path.display().to_string()),
                );
                Report::unopened(path, None, error)
            }
            Err(damage) => Report::unopened(path, Some(Kind::Hdf5), damage),
        }
    }
}

impl Report {
    pub(super) fn new(path: &Path, report: labarc_schemas::Report) -> Self {
        let (path, kind, ok) = (path.display().to_string(), Some(report.kind.code()), report.is_ok());
        Self { path, kind, ok, findings: report.findings, notes: report.notes }
    }

    fn unopened(path: &Path, kind: Option<Kind>, error: Error) -> Self {
        let (path, kind) = (path.display().to_string(), kind.map(Kind::code));
        Self { path, kind, ok: false, findings: vec![error.into()], notes: Vec::new() }
    }

    pub(super) fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let counts = [Severity::Error, Severity::Warning].into_iter().filter_map(|severity| {
            let count = self.findings.iter().filter(|finding| finding.severity == severity).count();
            (count > 0).then(|| format!(", {}", text::count(count as u64, label(severity))))
        });
        let (style, verdict) = if self.ok { (GOOD, "ok") } else { (ERROR, "failed") };
        let (path, counts) = (text::escape(&self.path), counts.collect::<String>());
        writeln!(out, "{path}: {style}{verdict}{style:#}{counts}")?;
        for finding @ Finding { severity, code, .. } in &self.findings {
            let style = if *severity == Severity::Error { ERROR } else { WARNING };
            let (label, message) = (label(*severity), terminal::finding(finding));
            writeln!(out, "  {style}{label}:{style:#} {} {DIM}[{code}]{DIM:#}", text::escape(&message))?;
        }
        self.notes.iter().try_for_each(|note| writeln!(out, "  {DIM}note: {}{DIM:#}", text::escape(note)))
    }
}
