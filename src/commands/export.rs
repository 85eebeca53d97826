//! `labarc export`: values, in a file for another program.

use std::path::PathBuf;

use anyhow::Result;
use labarc_tables::Format;

use super::{Chosen, DataArgs, events, examples};
use crate::app::App;
use crate::csv::csv_text;
use crate::new_file::NewFile;
use crate::terminal::Progress;

/// Write values to a CSV, JSON, NumPy, Parquet or Arrow file
///
/// A compound gives a column for each field, and a group one for each of its one-dimensional
/// datasets. Neutron events have the same columns in every layout. What the format cannot hold exactly is refused, and then no file is left.
#[derive(clap::Args)]
#[command(after_help = examples![
    "export scan.h5 /entry/data -o data.csv",
    "export scan.h5 /entry/peaks -o peaks.parquet",
    "export scan.h5 /entry/frames --slice 0 -o first.npy",
    "export run.h5 /entry/hits --columns x,y,tof -o hits.parquet",
    "export run.nxs.h5 /entry/DASlogs/temperature -o temperature.csv",
    "export air.nc /air --unpack -o air.parquet",
    "export runs/first scalars --wide --every 0.5 --fill linear -o channels.csv",
])]
pub struct Export {
    #[command(flatten)]
    data: DataArgs,
    /// The new file: .csv, .json, .npy, .parquet or .arrow
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Replace OUT if it exists
    #[arg(long)]
    force: bool,
    /// In CSV, put no ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    raw_text: bool,
}

impl Export {
    pub fn run(self, app: &mut App) -> Result<()> {
        let format = Format::of(&self.output, csv_text(self.raw_text))?;
        #[cfg(feature = "bundle")]
        if super::bundle::may_be_at(&self.data.path) {
            return super::bundle::tables::export(app, &self.data, format, &self.output, self.force);
        }
        let chosen = self.data.open(app)?;
        let output = NewFile::create(&self.output, self.force, &self.data.path)?;
        let data = match chosen {
            Chosen::Data(data) => data,
            Chosen::Events(events) => return events::table::export(&events, format, output),
        };
        let watched = data.clone();
        let _progress = Progress::new("exporting", data.elements(), move || watched.elements_read());
        output.finish(|out| Ok(data.write(format, out)?))
    }
}
