//! The files that libhdf5 made, and shorthands for reading them.

use std::path::{Path, PathBuf};

use h5lite::{Dataset, EntryKind, ErrorKind, File, ObjectKind};

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../conformance/fixtures").join(name)
}

pub fn open(name: &str) -> File {
    File::open(fixture(name)).unwrap()
}

pub fn dataset(file: &str, path: &str) -> Dataset {
    open(file).dataset(path).unwrap()
}

/// The names of the fixtures that start with `prefix`.
pub fn fixtures(prefix: &str) -> Vec<String> {
    let names =
        fixture("").read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| name.starts_with(prefix) && name.ends_with(".h5")).collect();
    assert!(!names.is_empty(), "no fixture starts with {prefix}");
    names.sort();
    names
}

pub fn datasets(file: &File) -> Vec<Dataset> {
    let datasets = file.walk().filter_map(|entry| match entry.unwrap().kind() {
        EntryKind::Object(object) if object.kind() == ObjectKind::Dataset => {
            Some(object.clone().into_dataset())
        }
        _ => None,
    });
    datasets.map(Result::unwrap).collect()
}

#[track_caller]
pub fn failure<T>(outcome: h5lite::Result<T>) -> ErrorKind {
    outcome.map(drop).unwrap_err().kind()
}
