//! `labarc copy`: an object and all below it, into the same file or another.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use h5lite::CopyOptions;

use super::examples;
use crate::app::App;
use crate::edit::{self, LossRule};
use crate::lookup;
use crate::terminal::Progress;

/// Copy a dataset, or a group with all that is in it
///
/// Attributes, chunks and compression come along, and so do dimension scales unless DEST has equal
/// ones. What cannot be carried over, such as a reference to something outside the copy, is listed,
/// and then DEST stays as it was.
#[derive(clap::Args)]
#[command(after_help = examples![
    "copy scan.h5 /entry/data summary.h5",
    "copy scan.h5 /entry/peaks summary.h5 /silicon/peaks",
    "copy scan.h5 /entry/sample scan.h5 /entry/reference --force",
])]
pub struct CopyObject {
    /// An HDF5 file
    #[arg(value_name = "SRC")]
    source: PathBuf,
    /// A group, a dataset or a datatype
    object: OsString,
    /// The file to copy into, which is created if needed and may be SRC
    #[arg(value_name = "DEST")]
    destination: PathBuf,
    /// The whole path of the copy [default: OBJECT]
    #[arg(value_name = "DEST_OBJECT")]
    new_name: Option<OsString>,
    /// Replace DEST_OBJECT if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    loss: LossRule,
}

impl CopyObject {
    pub fn run(self, app: &mut App) -> Result<()> {
        // The writer comes first: if SRC is DEST, nobody else can then change what is read.
        let mut writer = edit::open_or_create(app, &self.destination)?;
        let is_within_file = self
            .source
            .canonicalize()
            .is_ok_and(|source| self.destination.canonicalize().is_ok_and(|it| it == source));
        // As a reader of its own, the file would keep the writer from reusing space.
        let source = if is_within_file { writer.snapshot()? } else { app.open(&self.source)? };
        let object = lookup::object(&source, &self.object)?;
        let name = &match &self.new_name {
            Some(new_name) => edit::stored_path(&mut writer, new_name),
            None => h5lite::unescape_name(object.path().as_bytes()).into_owned(),
        };
        // The root is always there, and the writer knows when it can take a copy.
        if name != b"/" {
            edit::vacate(&mut writer, name, self.force, "replace it with --force")?;
        }
        let _progress = Progress::through("copying", &source);
        let findings = writer.copy(&object, name, &CopyOptions::new())?;
        self.loss.report(app, &findings);
        self.loss.commit(writer, &findings)
    }
}
