//! Holds what the manifest says against the files that are there.

use super::causes;
use crate::Report;
use crate::bundle::directory::Files;
use crate::bundle::finalize::{data_shape, sidecar};
use crate::bundle::layout::{self, MANIFEST};
use crate::bundle::manifest::{Camera, Lockfile};
use crate::bundle::read::parse_snapshot;
use crate::bundle::stored::Stored;
use crate::bundle::{BundleStatus, Manifest, Table, hashes};

pub(super) fn check(manifest: &Manifest, files: &Files, report: &mut Report) {
    let mut claims = Claims { files, report };
    let is_final = !matches!(manifest.bundle_status, BundleStatus::Open | BundleStatus::Finalizing);
    claims.lockfile(&manifest.lockfile);
    claims.snapshots(manifest);
    if is_final {
        claims.shape(manifest);
    }
    for camera in &manifest.cameras {
        claims.video(camera);
        if is_final {
            claims.frames(camera);
        }
    }
}

struct Claims<'a> {
    files: &'a Files,
    report: &'a mut Report,
}

impl Claims<'_> {
    /// Judged as on every system at once, since a bundle travels.
    fn is_inside(&mut self, key: &str, path: &str) -> bool {
        let has_drive = path.as_bytes().get(1) == Some(&b':');
        let is_inside = layout::stays_inside(&path.replace('\\', "/")) && !has_drive;
        if !is_inside {
            self.report.error(
                "unsafe-path",
                MANIFEST,
                format!("{key} is {path:?}, which is not inside the bundle"),
            );
        }
        is_inside
    }

    fn exists(&mut self, key: &str, path: &str) -> bool {
        if self.is_inside(key, path) && !self.files.has(path) {
            self.report.error(
                "missing",
                path,
                format!("the manifest names it as {key}, but it is not there"),
            );
        }
        self.files.has(path)
    }

    fn lockfile(&mut self, lockfile: &Lockfile) {
        match (&lockfile.path, &lockfile.sha256) {
            (Some(path), Some(claimed)) => {
                if self.exists("lockfile.path", path)
                    && let Some(hash) = self.report.take(hashes::of_file(self.files, path))
                    && !hash.eq_ignore_ascii_case(claimed)
                {
                    let mut message = format!("its hash is {hash}, and the manifest says {claimed}");
                    if let Some(cause) = causes::line_endings(self.files, path, claimed) {
                        message = format!("{message}; {cause}");
                    }
                    self.report.error("lockfile", path, message);
                }
            }
            (None, None) => {}
            _ => self.report.error(
                "lockfile",
                MANIFEST,
                "the lockfile needs both a path and a hash, or neither",
            ),
        }
    }

    fn snapshots(&mut self, manifest: &Manifest) {
        let usual = [layout::CONFIG, layout::EQUIPMENT, layout::CALIBRATION, layout::PACKAGES, layout::LOG];
        let profile = manifest.domain_profile.as_ref().map(|profile| profile.path());
        for path in usual.into_iter().chain(profile.as_deref()).filter(|path| !self.files.has(path)) {
            self.report.warning("missing", path, "the bundle should have this file");
        }
        let is_snapshot = |path: &&str| {
            usual[..4].contains(path)
                || *path == "method.toml"
                || Some(*path) == profile.as_deref()
                || manifest.cameras.iter().any(|camera| camera.meta_path.as_deref() == Some(path))
        };
        for path in self.files.paths().filter(is_snapshot) {
            // A kill can tear one, and that costs no measurement.
            if let Err(fault) = self.files.text(path).and_then(|text| parse_snapshot(path, &text)) {
                self.report.warning("snapshot", path, fault.message());
            }
        }
    }

    fn shape(&mut self, manifest: &Manifest) {
        let claimed = &manifest.data_shape;
        let found = data_shape(self.files);
        let mut wrong = Vec::new();
        if let Some(samples) = &claimed.channel_samples
            && self.exists("data_shape.channel_samples", &samples.path)
            && claimed.channel_samples != found.channel_samples
        {
            wrong.push((&samples.path, "the manifest names it as the scalars, which it is not".into()));
        }
        for records in &claimed.device_records {
            if self.exists("data_shape.device_records", &records.path)
                && !found.device_records.contains(records)
            {
                let adapter = &records.adapter;
                let layout = records.layout;
                wrong.push((
                    &records.path,
                    format!("the manifest wrongly calls it {layout} records of {adapter}"),
                ));
            }
        }
        let scalars = found.channel_samples.iter().filter(|_| claimed.channel_samples.is_none());
        let is_unlisted = |path: &&String| claimed.device_records.iter().all(|listed| listed.path != **path);
        let devices = found.device_records.iter().map(|records| &records.path).filter(is_unlisted);
        for path in scalars.map(|samples| &samples.path).chain(devices) {
            wrong.push((path, "the manifest's data_shape does not list it".into()));
        }
        for (path, message) in wrong {
            self.report.error("data-shape", path, message);
        }
        for table in self.files.paths().filter_map(Table::of_parquet) {
            if matches!(&table, Table::Frames(name) if manifest.cameras.iter().all(|camera| camera.name != *name))
            {
                self.report.warning("data-shape", &table.path(), "the manifest has no such camera");
            }
        }
    }

    fn video(&mut self, camera: &Camera) {
        let name = &camera.name;
        let path = &camera.output_path;
        if !self.is_inside("a camera's output_path", path) || !camera.recorded || self.files.has(path) {
            return;
        }
        match &camera.output_path_external {
            Some(place) => {
                self.report.notes.push(format!("the video of {name} is outside the seal, at {place}"))
            }
            None if camera.frame_count > 0 => {
                self.report.warning("missing", path, format!("{name} has frames, but no video"));
            }
            None => {}
        }
    }

    fn frames(&mut self, camera: &Camera) {
        let name = &camera.name;
        let claimed = camera.frame_count;
        let usual = Table::Frames(name.clone()).path();
        let rows = match &camera.frames_path {
            // A file that cannot be read is reported with the tables.
            Some(path) if self.exists("frames_path", path) => {
                Stored::open(self.files, path).ok().map(|it| it.rows())
            }
            Some(_) => None,
            None => Some(0),
        };
        if camera
            .frames_path
            .as_ref()
            .map_or(self.files.has(&usual), |path| self.files.has(path) && *path != usual)
        {
            self.report.error(
                "frame-count",
                MANIFEST,
                format!("the frames_path of {name} should be {usual}"),
            );
        } else if let Some(rows) = rows.filter(|&rows| i64::try_from(rows) != Ok(claimed)) {
            let message = format!("it gives {name} {claimed} frames, and the frame index has {rows}");
            self.report.error("frame-count", MANIFEST, message);
        }
        if camera.meta_path.as_ref().is_some_and(|path| self.exists("meta_path", path))
            && let Some((path, Some(offset))) = sidecar(self.files, name)
            && offset != camera.started_mono_ns_offset
        {
            let claimed = camera.started_mono_ns_offset;
            self.report.error(
                "camera-offset",
                &path,
                format!("it starts at {offset} ns, and the manifest says {claimed}"),
            );
        }
    }
}
