//! Reads a bundle in any state.

mod channels;
mod databases;
mod filter;
mod grid;
mod tables;
mod wide;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use h5lite::Storage;
use serde_json::Value;

pub use channels::Channel;
pub(super) use databases::{Database, events, status};
pub use filter::Filter;
pub use grid::Fill;
pub use tables::Rows;

use super::directory::{ATTEMPTS, Files};
use super::faults::InFile;
use super::manifest::Camera;
use super::{Directory, Folder, Manifest, Table, Zipped, layout, python_json};
use crate::error::error;
use crate::{ErrorKind, Finding, Result};

/// A run bundle, be it live, crashed or sealed.
///
/// It knows the files that were there when it was opened, and follows a table that finalizing has
/// moved since. Reading does not check the files against their hashes; [`verify`](super::verify()) does.
pub struct Bundle {
    files: Files,
    manifest: Manifest,
    warnings: Warnings,
}

/// Where a camera's video is. The containers themselves are never parsed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Video {
    /// At this path in the bundle, for [`Bundle::open_file`].
    Inside(String),
    /// At this path on the computer that recorded it. It is outside the seal, and is never opened.
    External(String),
    /// Nowhere.
    Absent,
}

impl Bundle {
    /// Opens the bundle in this folder or ZIP archive.
    ///
    /// # Errors
    ///
    /// - `NotFound` if the folder or its manifest is missing.
    /// - `Corrupt` if the manifest breaks the format's rules, and `Unsupported` if it has another schema
    ///   version.
    /// - `Limit` if the manifest is larger than [`Limits::manifest_bytes`](h5lite::Limits::manifest_bytes).
    /// - `Io` if the storage fails.
    /// - For an archive, those of [`Zipped::open`].
    ///
    /// # Examples
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/bundles/2026-06-02_100000_PS-002-b");
    /// use labarc_schemas::bundle::{Bundle, RunStatus, Table};
    ///
    /// let bundle = Bundle::open(path)?;
    /// assert_eq!(bundle.manifest().run_status, RunStatus::Aborted);
    /// assert_eq!(bundle.count(&Table::Scalars)?, 84);
    /// # Ok::<(), labarc_schemas::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if Zipped::is_at(path) {
            return Self::from_directory(Zipped::open(path, h5lite::Limits::default())?);
        }
        Self::from_directory(Folder::new(path))
    }

    /// Opens a bundle whose files come from anywhere.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn from_directory(directory: impl Directory + 'static) -> Result<Self> {
        let files = Files::list(directory)?;
        Ok(Self { manifest: Manifest::read(&files)?, files, warnings: Warnings::default() })
    }

    /// Runs `read` again on a new listing for as long as it misses a file and the files keep changing.
    fn retrying<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<T> {
        let mut outcome = read(self);
        let mut latest: Option<Self> = None;
        for _ in 0..ATTEMPTS {
            if !outcome.as_ref().is_err_and(|fault| fault.kind() == ErrorKind::NotFound) {
                break;
            }
            let Some(files) = latest.as_ref().unwrap_or(self).files.renewed()? else { break };
            let renewed = Self { manifest: Manifest::read(&files)?, files, warnings: self.warnings.clone() };
            outcome = read(&renewed);
            latest = Some(renewed);
        }
        outcome
    }

    /// What the run was, and how it ended.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// The path and size of every file, sorted by path.
    pub fn files(&self) -> impl Iterator<Item = (&str, u64)> {
        self.files.paths().map(|path| (path, self.files.size(path).unwrap_or_default()))
    }

    /// The tables that have a file, or that the manifest says have one.
    pub fn tables(&self) -> Vec<Table> {
        let found = self.files.paths().filter_map(|path| Table::of_parquet(path).or(Table::of_stream(path)));
        let shape = &self.manifest.data_shape;
        let cameras = &self.manifest.cameras;
        let claimed = (shape.channel_samples.iter().map(|samples| &samples.path))
            .chain(shape.device_records.iter().map(|records| &records.path))
            .chain(cameras.iter().flat_map(|camera| &camera.frames_path));
        let all = found.chain(claimed.filter_map(|path| Table::of_parquet(path)));
        BTreeSet::from_iter(all.chain([Table::Events, Table::Status])).into_iter().collect()
    }

    /// The damage that reading has gone around so far, such as the torn end of a stream.
    pub fn warnings(&self) -> Vec<Finding> {
        self.warnings.0.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }

    /// The bytes of any of its [`files`](Self::files).
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingFile` if the bundle has no such file, and `Io` if it cannot be
    /// opened.
    pub fn open_file(&self, path: &str) -> Result<Box<dyn Storage>> {
        self.files.storage(path)
    }

    /// A TOML or JSON file, such as `config.toml`, `calibration.json` or a camera's `meta_path`.
    ///
    /// Dates, times and numbers that are not finite become strings.
    ///
    /// # Errors
    ///
    /// As for [`open_file`](Self::open_file). `Corrupt` if the file does not parse, and `Limit` if it is
    /// larger than a manifest may be.
    pub fn snapshot(&self, path: &str) -> Result<Value> {
        parse_snapshot(path, &self.files.text(path)?)
    }

    /// The lines of `run.log`. One that is not JSON, such as a torn last line, is given as a string.
    ///
    /// # Errors
    ///
    /// As for [`open_file`](Self::open_file), and `Limit` if the log is larger than a manifest may be.
    pub fn log(&self) -> Result<Vec<Value>> {
        let log = self.files.open(layout::LOG)?;
        let bytes = log.document(&self.files.limits()).in_file(layout::LOG)?;
        let text = String::from_utf8_lossy(&bytes);
        let lines = text.trim_start_matches('\u{feff}').lines().filter(|line| !line.trim().is_empty());
        Ok(lines.map(|line| python_json::parse_plain(line).unwrap_or_else(|_| line.into())).collect())
    }

    /// Where the video of one of the manifest's cameras is.
    pub fn video(&self, camera: &Camera) -> Video {
        match &camera.output_path_external {
            _ if self.files.has(&camera.output_path) => Video::Inside(camera.output_path.clone()),
            Some(path) if camera.recorded => Video::External(path.clone()),
            _ => Video::Absent,
        }
    }
}

pub(super) fn parse_snapshot(path: &str, text: &str) -> Result<Value> {
    let value = if path.ends_with(".toml") {
        text.parse().map(|table| from_toml(toml::Value::Table(table))).map_err(|fault: toml::de::Error| {
            let before = &text.as_bytes()[..fault.span().map_or(0, |span| span.start)];
            let line = before.split(|&byte| byte == b'\n').count();
            error!(Corrupt, "not TOML: {} at line {line}", fault.message())
        })
    } else {
        python_json::parse_plain(text).map_err(|fault| error!(Corrupt, "not JSON: {fault}"))
    };
    value.in_file(path)
}

fn from_toml(value: toml::Value) -> Value {
    match value {
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::Float(number) => {
            let mut value = python_json::from_float(number);
            python_json::unmark(&mut value);
            value
        }
        toml::Value::Boolean(value) => value.into(),
        toml::Value::Datetime(time) => time.to_string().into(),
        toml::Value::Array(items) => items.into_iter().map(from_toml).collect(),
        toml::Value::Table(table) => table.into_iter().map(|(key, value)| (key, from_toml(value))).collect(),
    }
}

#[derive(Clone, Default)]
struct Warnings(Arc<Mutex<BTreeSet<Finding>>>);

impl Warnings {
    fn add(&self, finding: Finding) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(finding);
    }
}
