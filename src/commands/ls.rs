//! `labarc ls`: the tree.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use h5lite::{Group, ObjectKind};

use super::examples;
use crate::app::App;
use crate::json;
use crate::lookup::{self, Target};
use crate::print::grid::Grid;
use crate::print::listing::Listing;

/// List what is in a group, with shapes, types and the targets of links
///
/// What is damaged is named on standard error, and the rest is still listed.
#[derive(clap::Args)]
#[command(after_help = examples![
    "ls scan.h5 -r",
    "ls scan.h5 /entry/data",
    "ls scan.h5 -r --json | jq -r .path",
])]
pub struct Ls {
    /// An HDF5 file or a run bundle
    path: PathBuf,
    /// A group, or anything else to list by itself
    #[arg(default_value = "/")]
    object: OsString,
    /// Also list what is in the groups below
    #[arg(short, long)]
    recursive: bool,
    /// Print one JSON line for each entry
    #[arg(long)]
    json: bool,
}

type Found = h5lite::Result<Listing>;

impl Ls {
    pub fn run(self, app: &mut App) -> Result<()> {
        #[cfg(feature = "bundle")]
        if super::bundle::may_be_at(&self.path) {
            return super::bundle::ls::run(app, &self.path, &self.object.to_string_lossy(), self.json);
        }
        match lookup::find(&app.open(&self.path)?, &self.object)? {
            Target::Object(object) if object.kind() == ObjectKind::Group => {
                self.print(app, self.members(&object.into_group()?))
            }
            Target::Object(object) => self.print(app, [Listing::of_object(&object)]),
            Target::Attribute(_, attribute) => self.print(app, [Ok(Listing::of_attribute(&attribute))]),
        }
    }

    fn print(&self, app: &mut App, listings: impl IntoIterator<Item = Found>) -> Result<()> {
        let mut grid = Grid::new("");
        for listing in listings {
            match app.or_report(listing) {
                Some(listing) if self.json => json::write_line(&mut app.out, &listing)?,
                Some(listing) => grid.push(listing.cells(&listing.path), &mut app.out)?,
                None => {}
            }
        }
        Ok(grid.flush(&mut app.out)?)
    }

    fn members(&self, group: &Group) -> impl Iterator<Item = Found> {
        let mut walk = group.walk();
        // The first entry is the group itself.
        walk.next();
        std::iter::from_fn(move || {
            let entry = walk.next()?;
            if !self.recursive {
                walk.skip_children();
            }
            Some(entry.and_then(|entry| Listing::of_entry(&entry)))
        })
    }
}
