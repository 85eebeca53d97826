//! `labarc bundle query`: SQL on the tables of a bundle.

use std::path::PathBuf;

use anyhow::Result;
use labarc_tables::Format;
use labarc_tables::parts::write_json_rows;

use super::{reading, tables};
use crate::app::App;
use crate::commands::examples;
use crate::csv::csv_text;
use crate::print;

/// Run an SQL query on the events, the status, the scalars and the records of devices
///
/// It works on copies in memory, with the rows that are still in a -wal file. Unlike an SQLite
/// program, it cannot break a seal or disturb a live run.
///
/// events: id, t_mono_ns, t_utc, kind, severity, source, message, metadata_json
///
/// status: id, adapter, device, t_mono_ns, t_utc, health, fields_json
///
/// scalars: t_mono_ns, t_mono_s, channel, value, unit, status and more
///
/// Each adapter and each camera has a table of its name, such as watlow. `labarc show DIR TABLE` lists its columns.
#[derive(clap::Args)]
#[command(after_help = examples![
    "bundle query runs/first \"SELECT kind, count(*) FROM events GROUP BY kind\"",
    "bundle query runs/first \"SELECT * FROM status WHERE health != 'ok'\" -o trouble.csv",
    "bundle query runs/first \"SELECT channel, max(value) FROM scalars GROUP BY channel\"",
])]
pub struct Query {
    /// A run bundle
    #[arg(value_name = "DIR")]
    path: PathBuf,
    /// One statement, in SQLite's dialect
    sql: String,
    /// Print a JSON list with an object for each row
    #[arg(long, conflicts_with = "output")]
    json: bool,
    /// Write a new file: .csv, .json, .parquet or .arrow
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Replace OUT if it exists
    #[arg(long, requires = "output")]
    force: bool,
    /// In CSV, put no ' before text that a spreadsheet would run as a formula
    #[arg(long, requires = "output")]
    raw_text: bool,
}

impl Query {
    pub fn run(self, app: &mut App) -> Result<()> {
        let batch = reading(&self.path, app.limits, |bundle| Ok(bundle.query(&self.sql)?))?;
        let schema = batch.schema();
        let batches = [Ok(batch)];
        match &self.output {
            Some(output) => {
                let format = Format::of(output, csv_text(self.raw_text))?;
                let file = tables::create_outside(&self.path, output, self.force)?;
                tables::save(schema, batches, format, file)?;
            }
            None if self.json => write_json_rows(batches, &mut app.out)?,
            None => {
                print::batches::print(&schema, batches, None, &mut app.out)?;
            }
        }
        Ok(())
    }
}
