//! Tells what a crash cost that no file shows by itself.
//!
//! capa saves each status row at once, but holds up to 1,024 rows of a stream in memory. So the last
//! status row tells how long the run lasted at least, and a stream that ends before it may have lost rows.

use std::collections::BTreeSet;

use super::streams;
use crate::Finding;
use crate::bundle::directory::Files;
use crate::bundle::read::Database;
use crate::bundle::sqlite::{self, Image};
use crate::bundle::stream::Ending;
use crate::bundle::time::NS_PER_SECOND;
use crate::bundle::{BundleStatus, Field, Manifest, RunStatus, Table};

pub(super) struct Losses {
    last_status_time: Option<i64>,
    findings: Vec<Finding>,
}

impl Losses {
    /// Looks at the files and the manifest as the crash left them, before recovery changes either.
    pub fn survey(files: &Files, manifest: &Manifest) -> Self {
        let mut losses = Self { last_status_time: None, findings: Vec::new() };
        for table in [Table::Events, Table::Status] {
            losses.findings.extend(sqlite::side_file_warnings(files, &table.path()));
        }
        // A writer that ends its run itself saves all its rows first, so then no stream is absent by
        // accident.
        let has_died = manifest.run_status == RunStatus::Running || manifest.is_end_inferred();
        let is_cut_short = has_died || manifest.bundle_status == BundleStatus::Open;
        if !is_cut_short && streams::tables(files).is_empty() {
            return losses;
        }
        let last_times = last_status_times(files);
        losses.last_status_time = last_times.iter().map(|&(_, time)| time).max();
        if !is_cut_short {
            return losses;
        }
        let devices = last_times.into_iter().map(|(adapter, _)| Table::Device(adapter));
        let cameras = manifest.cameras.iter().filter(|camera| camera.recorded);
        let frames = cameras.map(|camera| Table::Frames(camera.name.clone()));
        for table in BTreeSet::from_iter(devices.chain(frames).chain([Table::Scalars])) {
            let path = table.stream_path();
            if !files.has(&path) && !files.has(&table.path()) {
                let message = format!(
                    "there is no such stream, {}; any rows that {table} had never reached the disk, \
                     or the file was left out of a copy",
                    losses.run_length()
                );
                losses.findings.push(Finding::warning("absent-stream", &path, message));
            }
        }
        losses
    }

    /// Notes where a stream ends, unless its writer closed it.
    pub fn add_stream(&mut self, table: &Table, ending: &Ending) {
        if ending.is_closed {
            return;
        }
        let place = match (ending.last_time, self.last_status_time) {
            (None, _) => format!("it gives no rows, {}", self.run_length()),
            (Some(end), None) => format!("its rows end at {}, {}", seconds(end), self.run_length()),
            (Some(end), Some(status)) if end < status => format!(
                "its rows end at {}, which is {} before the last status row at {}",
                seconds(end),
                seconds(status.saturating_sub(end)),
                seconds(status)
            ),
            (Some(end), Some(status)) => {
                format!(
                    "its rows end at {}, not before the last status row at {}",
                    seconds(end),
                    seconds(status)
                )
            }
        };
        let message = format!("it was never closed: {place}; any later rows are lost");
        self.findings.push(Finding::warning("unclosed-stream", &table.stream_path(), message));
    }

    pub fn into_findings(self) -> Vec<Finding> {
        self.findings
    }

    fn run_length(&self) -> String {
        match self.last_status_time {
            Some(time) => format!("though the last status row is at {}", seconds(time)),
            None => "and no status row tells how long the run lasted".into(),
        }
    }
}

/// The time of each adapter's last status row. A database that cannot be read is reported by other checks.
fn last_status_times(files: &Files) -> Vec<(String, i64)> {
    let image = Image::read(files, &Table::Status.path());
    let rows = image.and_then(|image| Database::open(&Table::Status, image)?.last_times_by("adapter"));
    let mut times = Vec::new();
    for row in rows.unwrap_or_default() {
        if let [Field::Text(adapter), Field::Int(time)] = &row[..] {
            times.push((adapter.to_string(), *time));
        }
    }
    times
}

fn seconds(nanoseconds: i64) -> String {
    format!("{:.3} s", nanoseconds as f64 / NS_PER_SECOND)
}
