//! `labarc show`: what a file or one object in it is.

mod attributes;
mod object;
mod overview;
mod storage;
mod tree;

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use labarc_schemas::Kind;

use super::examples;
use crate::app::App;
use crate::lookup;
use crate::print::facts::{Facts, INDENT, bytes, section};

/// Describe a file, or one object's type, storage, attributes and first values
///
/// What is damaged is named on standard error, and the rest is still shown.
#[derive(clap::Args)]
#[command(after_help = examples![
    "show scan.h5",
    "show scan.h5 /entry/frames",
    "show scan.h5 /entry/data@signal --json",
])]
pub struct Show {
    /// An HDF5 file or a run bundle
    path: PathBuf,
    /// A group, a dataset, a datatype, or an attribute as /path@name
    object: Option<OsString>,
    /// Print one line of JSON
    #[arg(long)]
    json: bool,
}

impl Show {
    pub fn run(self, app: &mut App) -> Result<()> {
        #[cfg(feature = "bundle")]
        if super::bundle::may_be_at(&self.path) {
            let object = self.object.as_ref().map(|name| name.to_string_lossy());
            return super::bundle::show::run(app, &self.path, object.as_deref(), self.json);
        }
        let file = app.open(&self.path)?;
        match (&self.object, Kind::of(&file)) {
            (Some(name), _) => object::show(app, &lookup::find(&file, name)?, self.json),
            (None, Kind::FitArchive) => super::fit::show::show(app, &self.path, &file, self.json),
            (None, Kind::NeutronEvents) => super::events::show::show(app, &self.path, &file, self.json),
            (None, _) => overview::show(app, &self.path, &file, self.json),
        }
    }
}
