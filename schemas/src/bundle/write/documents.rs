//! The TOML and JSON snapshots of a run.

use std::path::Path;

use serde_json::json;

use super::run::{Run, check_name};
use crate::Result;
use crate::bundle::layout::{CALIBRATION, CONFIG, EQUIPMENT, LOCKFILE, PACKAGES};
use crate::bundle::manifest::{DomainProfile, Lockfile};
use crate::bundle::read::parse_snapshot;
use crate::bundle::{Manifest, durable, hashes, python_json};
use crate::error::{ensure, error};

const NAMES: [&str; 6] = [CONFIG, "method.toml", EQUIPMENT, CALIBRATION, PACKAGES, LOCKFILE];

/// The files that every bundle has, saying that nothing is known.
pub(super) fn write_empty(root: &Path) -> Result<()> {
    let calibration = python_json::pretty(&json!({ "name": "none", "revision": null }));
    let files =
        [(CONFIG, ""), (EQUIPMENT, "devices = []\n"), (CALIBRATION, &calibration), (PACKAGES, "[]\n")];
    for (path, text) in files {
        durable::write(root, path, text.as_bytes())?;
    }
    Ok(())
}

pub(super) fn snapshot(run: &mut Run, path: &str, text: &str) -> Result<()> {
    ensure!(
        NAMES.contains(&path) || is_sidecar(run.manifest(), path),
        InvalidInput,
        "{path} is none of {}, nor the video/NAME.csq.meta.json of a known camera",
        NAMES.join(", ")
    );
    if path != LOCKFILE {
        let is_object = parse(path, text)?.is_object();
        ensure!(is_object || path != CALIBRATION, InvalidInput, "a calibration is a JSON object");
        return durable::write(run.root(), path, without_mark(text).as_bytes());
    }
    // The old hash is cleared first, so that a kill cannot leave a manifest with a hash that the file lacks.
    run.edit(|manifest| manifest.lockfile = Lockfile { path: None, sha256: None })?;
    durable::write(run.root(), path, text.as_bytes())?;
    let sha256 = Some(hashes::of_reader(text.as_bytes())?);
    run.edit(|manifest| manifest.lockfile = Lockfile { path: Some(path.into()), sha256 })
}

pub(super) fn profile(run: &mut Run, text: &str) -> Result<()> {
    let all = parse("profile.toml", text)?;
    let named = json!({ "id": all["id"], "standard_refs": all.get("standard_refs").unwrap_or(&json!([])) });
    let profile: DomainProfile = serde_json::from_value(named).map_err(|_| {
        error!(InvalidInput, "a profile needs an id, and its standard_refs are a list of strings")
    })?;
    check_name(profile.id.rsplit('.').next().unwrap_or_default())?;
    durable::write(run.root(), &profile.path(), without_mark(text).as_bytes())?;
    run.edit(|manifest| manifest.domain_profile = Some(profile))
}

fn is_sidecar(manifest: &Manifest, path: &str) -> bool {
    let stem = path.strip_prefix("video/").and_then(|name| name.strip_suffix(".meta.json"));
    let names = [stem, stem.and_then(|stem| stem.strip_suffix(".csq"))];
    manifest.cameras.iter().any(|camera| names.contains(&Some(&camera.name)))
}

fn parse(path: &str, text: &str) -> Result<serde_json::Value> {
    parse_snapshot(path, without_mark(text)).map_err(|fault| error!(InvalidInput, "{}", fault.message()))
}

/// Python's parsers refuse a byte-order mark.
fn without_mark(text: &str) -> &str {
    text.trim_start_matches('\u{feff}')
}
