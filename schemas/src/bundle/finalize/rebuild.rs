//! A new manifest for a run whose own is empty, as a power cut can leave it.

use chrono::{DateTime, TimeDelta, Utc};

use crate::bundle::directory::Files;
use crate::bundle::layout::{self, HASHES, MANIFEST};
use crate::bundle::manifest::{Camera, CameraKind};
use crate::bundle::read::{Database, parse_snapshot};
use crate::bundle::sqlite::Image;
use crate::bundle::{Field, Folder, Manifest, Table};
use crate::{Finding, Result};

/// The key of `custom` that marks such a manifest.
const MARK: &str = "rebuilt_manifest";
const UNKNOWN: &str = "unknown";

/// Whether the manifest has nothing in it. Some file systems leave zeros where data was not yet written.
pub(super) fn is_needed(files: &Files) -> bool {
    let is_blank = |text: String| text.chars().all(|c| c == '\0' || c.is_whitespace());
    // With a seal, the manifest was whole once, and a new one would hide that it has changed.
    !files.has(HASHES) && files.has(MANIFEST) && files.text(MANIFEST).is_ok_and(is_blank)
}

/// The bundle's manifest, or else one from what its other files tell.
pub(super) fn manifest(folder: &Folder, files: &Files) -> Result<Manifest> {
    if !is_needed(files) {
        return Manifest::read(files);
    }
    let unfinished = files.text(&layout::temporary(MANIFEST)).and_then(|text| Manifest::parse(&text));
    if let Ok(manifest) = unfinished {
        return Ok(manifest);
    }
    let config =
        files.text("config.toml").and_then(|text| parse_snapshot("config.toml", &text)).unwrap_or_default();
    let id = |section: &str| config[section]["id"].as_str().unwrap_or(UNKNOWN);
    let root = folder.path().canonicalize()?;
    let run_id = root.file_name().unwrap_or_default().to_string_lossy();
    let mut manifest = Manifest::new(&run_id, id("sample"), id("operator"), id("procedure"));
    // The computer that recovers the run need not be the one that recorded it.
    manifest.platform.node.clear();
    manifest.tags =
        config["tags"].as_array().into_iter().flatten().filter_map(|it| Some(it.as_str()?.into())).collect();
    let saved_at =
        || root.join(MANIFEST).metadata().and_then(|file| file.modified()).ok().map(DateTime::from);
    manifest.started_utc = start_of(files).or_else(saved_at).unwrap_or(manifest.started_utc);
    for table in files.paths().filter_map(|path| Table::of_stream(path).or(Table::of_parquet(path))) {
        if let Table::Frames(name) = table
            && manifest.cameras.iter().all(|camera| camera.name != name)
        {
            let is_infrared = files.has(&format!("video/{name}.csq"));
            let listed =
                config["hardware"]["cameras"].as_array().into_iter().flatten().find(|it| it["name"] == *name);
            let adapter = listed.and_then(|camera| camera["adapter"].as_str()).unwrap_or(UNKNOWN);
            manifest.cameras.push(Camera::new(
                &name,
                adapter,
                if is_infrared { CameraKind::Infrared } else { CameraKind::Visible },
            ));
        }
    }
    manifest.custom.insert(MARK.into(), true.into());
    Ok(manifest)
}

/// Each row of the databases has both its date and its time into the run.
fn start_of(files: &Files) -> Option<DateTime<Utc>> {
    [Table::Events, Table::Status].iter().find_map(|table| {
        let rows = Database::open(table, Image::read(files, &table.path()).ok()?).ok()?.rows().ok()?;
        let value = |name: &str| rows.first()?.get(table.schema().index_of(name).ok()?);
        let (Field::Int(elapsed), Field::Text(date)) = (value(layout::TIME)?, value("t_utc")?) else {
            return None;
        };
        DateTime::parse_from_rfc3339(date)
            .ok()?
            .to_utc()
            .checked_sub_signed(TimeDelta::microseconds(elapsed / 1000))
    })
}

pub(super) fn warning(manifest: &Manifest) -> Option<Finding> {
    let message = "it was empty, so it is made anew from the folder's name, config.toml and the tables; \
                   the versions of the software and the settings of the cameras are lost";
    manifest.custom.contains_key(MARK).then(|| Finding::warning("rebuilt-manifest", MANIFEST, message))
}
