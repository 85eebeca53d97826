//! The open files of a run.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use chrono::{Datelike, SubsecRound, TimeDelta};
use serde_json::{Map, Value};
use turso_core::Value as Sql;

use super::columns::{Admitted, Columns};
use super::database::Journal;
use super::sink::Sink;
use super::{DeviceRecord, Frame, Scalar, documents};
use crate::bundle::faults::InFile;
use crate::bundle::manifest::Camera;
use crate::bundle::time::{self, Time};
use crate::bundle::{
    BundleStatus, DeviceStatus, Event, Level, Manifest, RunStatus, Table, durable, layout, python_json,
};
use crate::error::{ensure, error};
use crate::{Error, Result};

pub(super) struct Run {
    root: PathBuf,
    manifest: Manifest,
    sinks: BTreeMap<Table, Sink>,
    columns: BTreeMap<String, Columns>,
    /// By `<adapter>:<device>`.
    record_counts: BTreeMap<String, u64>,
    next_frames: BTreeMap<String, i64>,
    events: Journal,
    status: Journal,
    log: File,
    is_log_synced: bool,
    pub failure: Option<Error>,
}

impl Run {
    pub fn create(root: &Path, manifest: Manifest) -> Result<Self> {
        fs::create_dir(root.join("device_records")).in_file("device_records")?;
        if !manifest.cameras.is_empty() {
            fs::create_dir(root.join("video")).in_file("video")?;
        }
        documents::write_empty(root)?;
        let run = Self {
            root: root.into(),
            manifest,
            sinks: BTreeMap::new(),
            columns: BTreeMap::new(),
            record_counts: BTreeMap::new(),
            next_frames: BTreeMap::new(),
            events: Journal::create(root, &Table::Events)?,
            status: Journal::create(root, &Table::Status)?,
            log: durable::create(root, layout::LOG)?,
            is_log_synced: true,
            failure: None,
        };
        // Last, so that a folder with a manifest has all else that a bundle must.
        run.manifest.save(root)?;
        Ok(run)
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    pub fn edit(&mut self, change: impl FnOnce(&mut Manifest)) -> Result<()> {
        let mut manifest = self.manifest.clone();
        change(&mut manifest);
        check_new(&manifest)?;
        ensure!(
            manifest.started_utc == self.manifest.started_utc,
            InvalidInput,
            "a run's start cannot change"
        );
        self.manifest = manifest;
        self.manifest.save(&self.root)
    }

    pub fn scalar(&mut self, scalar: Scalar) -> Result<()> {
        let row = scalar.into_row()?;
        self.sink(Table::Scalars).push(row)
    }

    pub fn record(&mut self, record: DeviceRecord) -> Result<String> {
        let DeviceRecord { t_mono_ns, adapter, device, mut fields } = record;
        if !self.columns.contains_key(&adapter) {
            check_names(self.columns.keys().chain([&adapter]))?;
        }
        if fields.iter().all(|(name, _)| name != "device") {
            fields.insert(0, ("device".into(), device.as_str().into()));
        }
        let source = format!("{adapter}:{device}");
        let number = self.record_counts.get(&source).map_or(1, |count| count + 1);
        let id = format!("{source}:{number}");
        let leading = [id.as_str().into(), t_mono_ns.into(), self.wall_time(t_mono_ns).into()];

        let table = Table::Device(adapter.clone());
        let columns = self.columns.entry(adapter).or_insert_with(|| Columns::new(&table));
        match columns.admit(leading, fields)? {
            Admitted::Row(row) => self.sink(table).push(row)?,
            Admitted::AllRows(rows) => {
                let schema = columns.schema();
                self.sink(table).restart(schema, rows);
            }
        }
        self.record_counts.insert(source, number);
        Ok(id)
    }

    pub fn add_camera(&mut self, camera: Camera) -> Result<()> {
        fs::create_dir_all(self.root.join("video")).in_file("video")?;
        self.edit(|manifest| manifest.cameras.push(camera))
    }

    pub fn frame(&mut self, frame: Frame) -> Result<()> {
        let Frame { t_mono_ns, camera, frame_idx, capture_latency_s } = frame;
        self.camera(&camera)?;
        let index = frame_idx.or(self.next_frames.get(&camera).copied()).unwrap_or(0);
        ensure!(index >= 0, InvalidInput, "frames count from 0, so there is no frame {index}");
        self.next_frames.insert(camera.clone(), index.saturating_add(1));
        let t_utc = self.wall_time(t_mono_ns).into();
        let name = camera.as_str().into();
        let row = vec![index.into(), t_mono_ns.into(), t_utc, capture_latency_s.into(), name];
        self.sink(Table::Frames(camera)).push(row)
    }

    pub fn video(&mut self, camera: &str) -> Result<File> {
        let Camera { output_path: path, output_path_external, .. } = self.camera(camera)?;
        ensure!(
            output_path_external.is_none(),
            InvalidInput,
            "the video of {camera} goes outside the bundle"
        );
        ensure!(!self.root.join(path).exists(), InvalidInput, "{path} exists already");
        durable::create(&self.root, path)
    }

    pub fn event(&mut self, event: Event) -> Result<()> {
        let Event { t_mono_ns, kind, severity, source, message, metadata } = event;
        let t_utc = time::format_with_offset(&self.wall_time(t_mono_ns));
        let texts = [t_utc, kind, severity.to_string(), source, message].map(Sql::from_text);
        self.events.push([&[Sql::from_i64(t_mono_ns)], &texts[..], &[json_or_null(&metadata)]].concat())
    }

    pub fn status(&mut self, status: DeviceStatus) -> Result<()> {
        let DeviceStatus { t_mono_ns, adapter, device, health, fields } = status;
        let t_utc = time::format_with_offset(&self.wall_time(t_mono_ns));
        let [adapter, device, t_utc, health] =
            [adapter, device, t_utc, health.to_string()].map(Sql::from_text);
        self.status.push(vec![
            adapter,
            device,
            Sql::from_i64(t_mono_ns),
            t_utc,
            health,
            json_or_null(&fields),
        ])
    }

    pub fn log(&mut self, level: Level, event: &str, mut fields: Map<String, Value>) -> Result<()> {
        let now = time::format_with_z(&time::now());
        let own = [
            ("event", event),
            ("level", level.code()),
            ("run_id", &self.manifest.run_id),
            ("timestamp", &now),
        ];
        for (key, value) in own {
            ensure!(
                fields.insert(key.into(), value.into()).is_none(),
                InvalidInput,
                "the log has its own {key}"
            );
        }
        self.is_log_synced = false;
        self.log.write_all((python_json::compact(&fields) + "\n").as_bytes()).in_file(layout::LOG)
    }

    /// Writes all before it waits for the disk, so that a kill meanwhile costs the least.
    pub fn flush(&mut self) -> Result<()> {
        let is_sealed = self.root.join(layout::HASHES).exists();
        ensure!(!is_sealed, Locked, "another process has sealed the bundle, so later rows are not saved");
        for sink in self.sinks.values_mut() {
            sink.write()?;
        }
        self.events.commit()?;
        self.status.commit()?;
        for sink in self.sinks.values_mut() {
            sink.sync()?;
        }
        if !self.is_log_synced {
            self.is_log_synced = true;
            self.log.sync_data().in_file(layout::LOG)?;
        }
        Ok(())
    }

    /// Saves the outcome at once, so that a kill while finalizing does not make a crash of a good run.
    pub fn close(&mut self, status: RunStatus, exit_reason: Option<&str>) -> Result<()> {
        self.flush()?;
        for sink in std::mem::take(&mut self.sinks).into_values() {
            sink.close()?;
        }
        self.events.close()?;
        self.status.close()?;
        let manifest = &mut self.manifest;
        for camera in manifest.cameras.iter().filter(|camera| self.root.join(&camera.output_path).is_file()) {
            let video = File::options().write(true).open(self.root.join(&camera.output_path));
            // One that cannot be opened for writing is still worth sealing.
            if let Ok(video) = video {
                video.sync_all().in_file(&camera.output_path)?;
            }
        }
        manifest.run_status = status;
        manifest.bundle_status = BundleStatus::Finalizing;
        manifest.ended_utc = Some(time::now());
        manifest.exit_reason = exit_reason.map(Into::into).or(manifest.exit_reason.take());
        manifest.save(&self.root)
    }

    fn sink(&mut self, table: Table) -> &mut Sink {
        self.sinks.entry(table).or_insert_with_key(|table| Sink::new(&self.root, table))
    }

    fn camera(&self, name: &str) -> Result<&Camera> {
        let camera = self.manifest.cameras.iter().find(|camera| camera.name == name);
        camera.ok_or_else(|| error!(InvalidInput, "there is no camera {name}; add it first"))
    }

    fn wall_time(&self, t_mono_ns: i64) -> Time {
        (self.manifest.started_utc + TimeDelta::nanoseconds(t_mono_ns)).trunc_subsecs(6)
    }
}

fn json_or_null(members: &Map<String, Value>) -> Sql {
    if members.is_empty() { Sql::Null } else { Sql::from_text(python_json::compact(members)) }
}

/// Whether this is the manifest of a run in progress, and one that capa would read.
pub(super) fn check_new(manifest: &Manifest) -> Result<()> {
    let is_live = (manifest.run_status, manifest.bundle_status) == (RunStatus::Running, BundleStatus::Open);
    ensure!(is_live && manifest.ended_utc.is_none(), InvalidInput, "a run being written is running and open");
    ensure!(manifest.integrity == Default::default(), InvalidInput, "a run being written has no seal");
    ensure!((1..=9999).contains(&manifest.started_utc.year()), InvalidInput, "the start is no ordinary date");
    Manifest::parse(&python_json::compact(manifest)).map_err(|fault| error!(InvalidInput, "{fault}"))?;
    for Camera { name, adapter, kind, output_path, .. } in &manifest.cameras {
        let usual = Camera::new(name, adapter, *kind).output_path;
        ensure!(*output_path == usual, InvalidInput, "the output_path of {name} must be {usual}");
    }
    check_names(manifest.cameras.iter().map(|camera| &camera.name))
}

/// Names that differ only in case would share a file on Windows and macOS.
fn check_names<'a>(names: impl Iterator<Item = &'a String>) -> Result<()> {
    let mut seen = BTreeMap::new();
    for name in names {
        check_name(name)?;
        if let Some(other) = seen.insert(name.to_lowercase(), name) {
            return Err(error!(InvalidInput, "there is a {other} already, so {name} needs another name"));
        }
    }
    Ok(())
}

/// Whether this can be the stem of a file's name, on any system.
pub(super) fn check_name(name: &str) -> Result<()> {
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || matches!(c, '.' | '_' | '-' | ' '));
    let is_sound = is_plain && name.starts_with(|c| c != '.' && c != ' ') && name.len() <= 128;
    ensure!(
        is_sound && !format!("{name}.").contains(layout::IN_FLIGHT),
        InvalidInput,
        "{name:?} cannot name a file; use up to 128 letters, digits, dots, dashes and underscores"
    );
    Ok(())
}
