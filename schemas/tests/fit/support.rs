//! Samples, scratch copies of them, and small fits.

use std::fs;
use std::path::{Path, PathBuf};

use h5lite::{File, Writer};
use labarc_schemas::fit::*;
use labarc_schemas::{Finding, Kind};
use tempfile::TempDir;

pub const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/fit");
pub const SETTINGS: &str = r#"{"backend": "fit_model_gir", "fit_alg_1": "Nelder", "stages": 1}"#;

pub fn sample(name: &str) -> PathBuf {
    Path::new(SAMPLES).join(format!("{name}.fit.h5"))
}

pub fn open(name: &str) -> Archive {
    Archive::open(sample(name)).unwrap()
}

pub fn findings(path: &Path) -> Vec<Finding> {
    let report = labarc_schemas::verify(&File::open(path).unwrap());
    assert_eq!(report.kind, Kind::FitArchive);
    report.findings
}

/// A path in a folder of its own.
pub struct Scratch {
    pub path: PathBuf,
    _folder: TempDir,
}

impl Scratch {
    pub fn new() -> Self {
        let folder = TempDir::new().unwrap();
        Self { path: folder.path().join("scratch.fit.h5"), _folder: folder }
    }

    pub fn copy(name: &str) -> Self {
        let scratch = Self::new();
        fs::write(&scratch.path, fs::read(sample(name)).unwrap()).unwrap();
        scratch
    }

    pub fn edit(self, change: impl FnOnce(&mut Writer) -> h5lite::Result<()>) -> Self {
        let mut writer = Writer::open(&self.path).unwrap();
        change(&mut writer).unwrap();
        writer.close().unwrap();
        self
    }

    /// The archive, which must verify without a finding.
    #[track_caller]
    pub fn sound(&self) -> Archive {
        assert_eq!(findings(&self.path), []);
        Archive::open(&self.path).unwrap()
    }

    /// The error of a save, which must change no byte.
    #[track_caller]
    pub fn refusal(&self, incoming: &Archive, on_conflict: OnConflict) -> String {
        let before = fs::read(&self.path).unwrap();
        let error = incoming.save(&self.path, on_conflict).unwrap_err();
        assert!(fs::read(&self.path).unwrap() == before);
        error.to_string()
    }
}

pub fn list(values: &[f64]) -> Array {
    Array::new(&[values.len() as u64], values).unwrap()
}

/// The measurement of the test vectors.
pub fn scan(schema: Schema, name: &str) -> DataFile {
    let data = Array::new(&[2, 3], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap();
    DataFile::new(schema, name, data, list(&[10.0, 20.0, 30.0]), Some(list(&[0.0, 0.5])), None).unwrap()
}

/// A flat line through the baseline of [`scan`].
pub fn flat(schema: Schema, model: &str, level: f64) -> NewFit {
    let selection = Selection::new(FitType::Baseline, Times::Rows(0..2), 0..3).unwrap();
    let mut fit = NewFit::new(
        model,
        selection,
        Params::Long(vec![Parameter::new("y0", 1.0, level)]),
        list(&[level; 3]),
    );
    fit.fit_settings = (schema == Schema::Seven).then(|| SETTINGS.into());
    fit
}

pub fn archive_of(mut file: DataFile, fits: impl IntoIterator<Item = NewFit>) -> Archive {
    let schema =
        if matches!(file.fingerprint, Fingerprint::Content(_)) { Schema::Seven } else { Schema::Two };
    fits.into_iter().for_each(|fit| file.add(fit).unwrap());
    let mut archive = Archive::new(schema, "project");
    archive.files.push(file);
    archive
}

/// The number and the model of each fit.
pub fn numbers(archive: &Archive) -> String {
    let fits = archive.fits(&Query::new());
    let number = |fit: &Fit| fit.object().unwrap().rsplit('/').next().unwrap().parse::<u32>().unwrap();
    Vec::from_iter(fits.iter().map(|fit| format!("{}:{}", number(fit), fit.model_name()))).join(" ")
}
