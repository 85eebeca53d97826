//! `labarc bundle finalize`: recover and seal.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use labarc_schemas::bundle::{self, Finalized, Salvage};
use labarc_schemas::describe::Verdict;
use serde::Serialize;
use serde_json::{Value, json};

use crate::app::{App, Status};
use crate::commands::{examples, verify};
use crate::json;
use crate::print::facts::INDENT;
use crate::print::grid::{Cell, Grid};
use crate::terminal::{self, HEADING, PLAIN, text};

/// Seal bundles, first recovering all that a crash left
///
/// Streams become sorted Parquet, the databases take in their logs, and every file is hashed and then
/// verified. A file that cannot be read to its end is kept in the bundle, under damaged/. It is safe
/// to stop this and run it again. A bundle that has its seal is only verified, and one that may be live is refused.
///
/// Other than in a dry run, the exit code is 0 only if each bundle ends sealed and verified.
#[derive(clap::Args)]
#[command(after_help = examples![
    "bundle finalize runs/2026-06-03_113000_PMMA-003 --dry-run",
    "bundle finalize runs/2026-06-03_113000_PMMA-003",
    "bundle finalize runs/*/",
])]
pub struct Finalize {
    /// Run bundles. One that fails does not stop the others
    #[arg(required = true, value_name = "DIR")]
    paths: Vec<PathBuf>,
    /// Show what would be recovered and what would not, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Go ahead where it is only in doubt whether the run's writer has stopped
    ///
    /// If it has not, all that it records from now on is lost. A run whose lock is held, or whose files
    /// are seen to change, is still refused.
    #[arg(long)]
    writer_is_dead: bool,
    /// Print one line of JSON for each bundle
    #[arg(long)]
    json: bool,
}

impl Finalize {
    pub fn run(self, app: &mut App) -> Result<()> {
        for path in &self.paths {
            match self.finalize(app, path) {
                Ok(outcome) => report(
                    &mut app.out,
                    path,
                    outcome,
                    ReportOptions { dry_run: self.dry_run, json: self.json },
                )?,
                Err(error) => app.report(Status::Failed, error),
            }
            app.out.flush()?;
        }
        Ok(())
    }

    fn finalize(&self, app: &mut App, path: &Path) -> Result<Finalized> {
        let outcome = super::folder(path, app.limits).and_then(|folder| {
            let folder = if self.writer_is_dead { folder.with_dead_writer() } else { folder };
            let _progress = super::progress("finalizing", &folder, if self.dry_run { 1 } else { 2 });
            if self.dry_run { bundle::preview_finalize(&folder) } else { bundle::finalize(&folder) }
        });
        let outcome = outcome.with_context(|| path.display().to_string())?;
        app.raise(if outcome.report.is_ok() { Status::Done } else { Status::Found });
        if outcome.was_sealed && !outcome.report.is_ok() {
            app.hint(
                "a bundle is never sealed twice, as that would hide a change; unless a finding says what to do, \
                 restore it from a copy"
                    .into(),
            );
        }
        Ok(outcome)
    }
}

/// The flags that decide how an outcome is told.
pub struct ReportOptions {
    pub dry_run: bool,
    pub json: bool,
}

#[derive(Serialize)]
struct Line {
    #[serde(flatten)]
    checks: Verdict,
    dry_run: bool,
    was_sealed: bool,
    run_status: &'static str,
    bundle_status: &'static str,
    salvaged: Value,
}

pub fn report(out: &mut impl Write, path: &Path, outcome: Finalized, options: ReportOptions) -> Result<()> {
    let dry_run = options.dry_run;
    let Finalized { was_sealed, manifest, salvaged, mut report, .. } = outcome;
    let run_status = manifest.run_status.code();
    let bundle_status = manifest.bundle_status.code();
    if options.json {
        let salvaged = salvaged.iter().map(|Salvage { path, rows, undecoded_bytes, problem, kept_as, .. }| {
            json!({ "path": path, "rows": rows, "undecoded_bytes": undecoded_bytes, "problem": problem, "kept_as": kept_as })
        });
        let checks = Verdict::of_path(path, report);
        let salvaged = salvaged.collect();
        let line = Line { checks, dry_run, was_sealed, run_status, bundle_status, salvaged };
        return Ok(json::write_line(out, &line)?);
    }

    let headline = if was_sealed {
        "finalized before, so nothing changes".into()
    } else if dry_run {
        format!("would be sealed as a run that {}", ending(run_status))
    } else {
        format!("{bundle_status} as a run that {}", ending(run_status))
    };
    writeln!(out, "{HEADING}{}{HEADING:#}: {headline}", text::escape(&path.display().to_string()))?;
    Grid::new(INDENT).print(salvaged.iter().map(row).collect(), out)?;
    out.flush()?;
    for Salvage { path, problem, kept_as, .. } in &salvaged {
        if let Some((problem, kept_as)) = problem.as_ref().zip(kept_as.as_ref()) {
            let verb = if dry_run { "would be" } else { "is" };
            terminal::warning(&format!("{path}: {problem}; it {verb} kept as {kept_as}"));
            report.findings.retain(|finding| finding.object != *kept_as);
        }
    }
    if was_sealed || !dry_run || !report.findings.is_empty() {
        verify::print(&Verdict::of_path(path, report), out)?;
    }
    Ok(())
}

fn ending(run_status: &str) -> &str {
    if run_status == "aborted" { "was aborted" } else { run_status }
}

fn row(salvage: &Salvage) -> Vec<Cell> {
    let rows = salvage.rows.map_or("unreadable".into(), |rows| text::count(rows, "row"));
    let lost = Some(salvage.undecoded_bytes).filter(|&bytes| bytes > 0);
    vec![
        Cell::new(PLAIN, &salvage.path),
        Cell::new(PLAIN, &rows).right(),
        Cell::new(
            terminal::WARNING,
            &lost.map(|bytes| text::count(bytes, "byte") + " unread").unwrap_or_default(),
        ),
    ]
}
