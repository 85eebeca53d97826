//! `labarc rm`: removes a link or an attribute.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;

use super::examples;
use crate::app::App;
use crate::edit;
use crate::lookup::{self, Target};

/// Remove a dataset, a link, an attribute, or a group with all that is in it
///
/// A link is removed, not followed, and an object lives on under any other names that it has. The
/// file gets smaller only with `labarc repack`. Dimension scales and their users are detached.
#[derive(clap::Args)]
#[command(after_help = examples!["rm scan.h5 /entry/peaks", "rm scan.h5 /entry/data@signal"])]
pub struct Rm {
    /// An HDF5 file
    file: PathBuf,
    /// A path, or an attribute as /path@name
    object: OsString,
}

impl Rm {
    pub fn run(self, app: &mut App) -> Result<()> {
        let mut writer = edit::open(app, &self.file)?;
        let name = &edit::stored_path(&mut writer, &self.object);
        // A link that leads nowhere cannot be looked up, but can be removed.
        if !writer.exists(name)?
            && let Target::Attribute(owner, attribute) = lookup::find(&writer.snapshot()?, &self.object)?
        {
            writer.remove_attr(h5lite::unescape_name(owner.path().as_bytes()), attribute.name_bytes())?;
        } else {
            writer.unlink(name)?;
        }
        Ok(writer.close()?)
    }
}
