//! A file as a whole.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use h5lite::File;
use serde::Serialize;

use super::attributes::{self, AttributeJson};
use super::tree::{Counts, Tree};
use super::{Facts, bytes};
use crate::app::App;
use crate::json;

#[derive(Serialize)]
struct Overview<'a> {
    path: &'a str,
    kind: &'static str,
    size: u64,
    superblock_version: u8,
    user_block_size: u64,
    counts: &'a Counts,
    attrs: BTreeMap<String, AttributeJson>,
}

pub fn show(app: &mut App, path: &Path, file: &File, as_json: bool) -> Result<()> {
    let path = path.to_string_lossy();
    let tree = Tree::read(app, file);
    if as_json {
        let overview = Overview {
            path: &path,
            kind: "hdf5",
            size: file.size(),
            superblock_version: file.superblock_version(),
            user_block_size: file.user_block_size(),
            counts: &tree.counts,
            attrs: attributes::to_json(app, file, file),
        };
        return Ok(json::write_line(&mut app.out, &overview)?);
    }
    let mut facts = Facts::default();
    facts.add("size", bytes(file.size()));
    facts.add("holds", tree.counts.to_string());
    if let Some(run) = labarc_schemas::events::Run::of(file) {
        facts.append(labarc_schemas::describe::entry::facts(&run));
    }
    facts.add("superblock", format!("version {}", file.superblock_version()));
    if file.user_block_size() > 0 {
        facts.add("user block", bytes(file.user_block_size()));
    }
    facts.print(&path, "HDF5 file", &mut app.out)?;
    attributes::print(app, file, file)?;
    tree.print(app, file)
}
