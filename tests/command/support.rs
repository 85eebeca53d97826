//! Runs the command, and makes changed copies of files.

use std::ffi::OsStr;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/conformance/fixtures");
pub const SCAN: &str = "../../examples/scan.h5";

/// The command, in the folder of the fixtures.
pub fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_labarc"));
    command.args(arguments).current_dir(FIXTURES).env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
    command
}

pub struct Run {
    pub out: String,
    pub err: String,
}

/// Runs the command, which must end with `code`.
#[track_caller]
pub fn labarc(code: i32, arguments: &[&str]) -> Run {
    let Output { status, stdout, stderr } = command(arguments).output().unwrap();
    let [out, err] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(status.code(), Some(code), "{arguments:?}\n{out}{err}");
    Run { out, err }
}

impl Run {
    pub fn json_lines(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

/// A temporary folder.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    pub fn names(&self) -> Vec<String> {
        let name = |name: &OsStr| name.to_str().unwrap().to_owned();
        fs::read_dir(&self.0).unwrap().map(|entry| name(&entry.unwrap().file_name())).collect()
    }

    /// Copies a fixture to `name`, with a change.
    pub fn copy(&self, fixture: &str, name: &str, change: impl FnOnce(&mut Vec<u8>)) -> String {
        let mut bytes = fs::read(PathBuf::from(FIXTURES).join(fixture)).unwrap();
        change(&mut bytes);
        fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }
}

/// The change that overwrites the start of the first `old` with `new`.
pub fn replace(old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) -> impl FnOnce(&mut Vec<u8>) {
    move |bytes| {
        let (old, new) = (old.as_ref(), new.as_ref());
        let at = bytes.windows(old.len()).position(|window| window == old).unwrap();
        bytes[at..at + new.len()].copy_from_slice(new);
    }
}

/// The example, with a wrong checksum on the header of `/entry/sample`.
pub fn damaged_scan(folder: &Folder) -> String {
    folder.copy(SCAN, "damaged.h5", replace("temperature", "T"))
}
