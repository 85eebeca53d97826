//! `labarc bundle ls`: the runs below a folder.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use chrono::{DateTime, NaiveDate, NaiveTime, TimeDelta, Utc};
use labarc_schemas::bundle::{self, CatalogEntry, Manifest, State};
use labarc_schemas::describe::run;
use serde_json::json;

use super::finalize_hint;
use crate::app::App;
use crate::commands::examples;
use crate::json;
use crate::print::grid::{Cell, Grid};
use crate::terminal::{ERROR, HEADING, LINK, PLAIN, WARNING};

const STATUSES: [&str; 12] = [
    "running",
    "completed",
    "aborted",
    "crashed",
    "open",
    "finalizing",
    "finalized_unverified",
    "sealed",
    "verification_failed",
    "live",
    "needs_recovery",
    "failed",
];

/// List the runs below a folder, newest first, and point out those that need recovery
///
/// Only the manifests are read, so this says nothing of whether the seals still hold.
#[derive(clap::Args)]
#[command(after_help = examples![
    "bundle ls runs",
    "bundle ls runs --status needs_recovery --json | jq -r .path",
    "bundle ls runs --sample PMMA --since 2026-06-01",
])]
pub struct Catalog {
    /// The folder to search, at any depth
    #[arg(default_value = ".")]
    root: PathBuf,
    /// Only runs with this outcome or bundle status; give it again for any of several
    #[arg(long, value_parser = STATUSES)]
    status: Vec<String>,
    /// Only samples whose id has this in it, in either case
    #[arg(long, value_name = "TEXT")]
    sample: Option<String>,
    /// Only operators with this id or full name, in either case
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    /// Only runs that started on or after this UTC date, or this RFC 3339 time
    #[arg(long, value_name = "DATE", value_parser = |text: &str| instant(text, TimeDelta::zero()))]
    since: Option<DateTime<Utc>>,
    /// Only runs that started on or before it
    #[arg(long, value_name = "DATE", value_parser = |text: &str| instant(text, TimeDelta::days(1) - TimeDelta::nanoseconds(1)))]
    until: Option<DateTime<Utc>>,
    /// Print one JSON line for each run
    #[arg(long)]
    json: bool,
}

/// A bare date stands for this time of its day.
fn instant(text: &str, time_of_day: TimeDelta) -> Result<DateTime<Utc>, &'static str> {
    let date = text.parse::<NaiveDate>().ok().filter(|_| text.find('-') == Some(4));
    let date = date.map(|date| date.and_time(NaiveTime::MIN).and_utc() + time_of_day);
    date.or(text.parse().ok()).ok_or("give a date as 2026-06-01, or a time as 2026-06-01T09:15:00Z")
}

impl Catalog {
    pub fn run(self, app: &mut App) -> Result<()> {
        let root = bundle::Folder::new(&self.root).with_limits(app.limits);
        let entries = bundle::catalog(&root).with_context(|| self.root.display().to_string())?;
        if entries.is_empty() {
            app.hint(format!("there is no run bundle below {}", self.root.display()));
        }
        let mut rows = Vec::new();
        for CatalogEntry { path, manifest, .. } in entries {
            let Some(manifest) = app.or_report(manifest.with_context(|| path.display().to_string())) else {
                continue;
            };
            let state = State::of(&path, &manifest);
            if !self.admits(&manifest, state) {
                continue;
            }
            if self.json {
                json::write_line(&mut app.out, &line(&path, &manifest, state))?;
                continue;
            }
            rows.push(row(&path, &manifest, state));
            if state == State::NeedsRecovery {
                app.hint(finalize_hint(Path::new("PATH")).replace(" it ", " a run "));
            }
        }
        if !rows.is_empty() {
            let headings = ["path", "started", "lasted", "sample", "operator", "outcome", "bundle"];
            rows.insert(0, headings.into_iter().map(|text| Cell::new(HEADING, text)).collect());
        }
        Ok(Grid::new("").print(rows, &mut app.out)?)
    }

    fn admits(&self, manifest: &Manifest, state: State) -> bool {
        let statuses = [manifest.run_status.code(), manifest.bundle_status.code(), state.code()];
        let names = [Some(&manifest.operator.id), manifest.operator.display_name.as_ref()];
        let is_operator =
            |wanted: &String| names.iter().flatten().any(|name| name.to_lowercase() == wanted.to_lowercase());
        let is_sample = |wanted: &String| manifest.sample.id.to_lowercase().contains(&wanted.to_lowercase());
        (self.status.is_empty() || self.status.iter().any(|wanted| statuses.contains(&wanted.as_str())))
            && self.sample.as_ref().is_none_or(is_sample)
            && self.operator.as_ref().is_none_or(is_operator)
            && self.since.is_none_or(|since| since <= manifest.started_utc)
            && self.until.is_none_or(|until| manifest.started_utc <= until)
    }
}

fn line(path: &Path, manifest: &Manifest, state: State) -> serde_json::Value {
    let all = manifest.to_json();
    json!({
        "path": path.display().to_string(), "run_id": manifest.run_id,
        "started_utc": all["started_utc"], "ended_utc": all["ended_utc"],
        "sample": manifest.sample.id, "operator": manifest.operator.id, "procedure": manifest.procedure.id,
        "tags": manifest.tags, "run_status": manifest.run_status, "bundle_status": manifest.bundle_status,
        "state": state,
    })
}

fn row(path: &Path, manifest: &Manifest, state: State) -> Vec<Cell> {
    let end = manifest.ended_utc.filter(|_| !manifest.is_end_inferred());
    let lasted = end.map(|end| run::duration(end - manifest.started_utc)).unwrap_or_default();
    let path = path.display().to_string();
    let started = run::time(manifest.started_utc);
    let status = manifest.bundle_status;
    let texts =
        [&path, &started, &lasted, &manifest.sample.id, &manifest.operator.id, manifest.run_status.code()];
    let mut row = Vec::from_iter(texts.map(|text| Cell::new(PLAIN, text)));
    row.push(match state {
        State::Live => Cell::new(LINK, &format!("{status}, live")),
        State::NeedsRecovery => Cell::new(WARNING, &format!("{status}, needs recovery")),
        State::Failed => Cell::new(ERROR, status.code()),
        _ => Cell::new(PLAIN, status.code()),
    });
    row
}
