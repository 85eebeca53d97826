//! Bundles in memory, where they are cheap to damage, and copies of them on disk.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_schema::DataType;
use h5lite::Storage;
use labarc_schemas::Report;
use labarc_schemas::bundle::{self, Bundle, Directory, Filter, Folder, Table};
use serde_json::Value;
use sha2::{Digest, Sha256};
use tempfile::TempDir;

pub const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/bundles");
pub const COMPLETE: &str = "2026-06-01_091500_PMMA-001";
pub const TORN: &str = "2026-06-03_113000_PMMA-003";
pub const HALF_FINALIZED: &str = "2026-06-04_134510_POM-004";
pub const UNHASHED: &str = "2026-06-05_080500_POM-005";
pub const SEALED_WITH_WAL: &str = "2026-06-06_162000_PE-006";

/// A directory such as a browser would supply.
#[derive(Clone, PartialEq)]
pub struct Memory(pub BTreeMap<String, Vec<u8>>);

impl Memory {
    pub fn sample(name: &str) -> Self {
        Self::of(&Path::new(SAMPLES).join(name))
    }

    pub fn of(path: &Path) -> Self {
        let read = |(name, _): (String, u64)| (name.clone(), fs::read(path.join(name)).unwrap());
        Self(Folder::new(path).files().unwrap().into_iter().map(read).collect())
    }

    pub fn with(mut self, path: &str, bytes: impl Into<Vec<u8>>) -> Self {
        self.0.insert(path.into(), bytes.into());
        self
    }

    pub fn without(mut self, path: &str) -> Self {
        self.0.remove(path).unwrap();
        self
    }

    pub fn changed(mut self, path: &str, change: impl FnOnce(&mut Vec<u8>)) -> Self {
        change(self.0.get_mut(path).unwrap());
        self
    }

    pub fn edited(self, edit: impl FnOnce(&mut Value)) -> Self {
        let mut manifest = serde_json::from_slice(&self.0["manifest.json"]).unwrap();
        edit(&mut manifest);
        self.with("manifest.json", manifest.to_string())
    }

    /// With fresh hashes, so that only the other checks can find a fault.
    pub fn resealed(mut self) -> Self {
        self.0.remove("manifest.sha256");
        let hex = |bytes| Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect::<String>();
        let list: String = self.0.iter().map(|(path, bytes)| format!("{}  {path}\n", hex(bytes))).collect();
        self.with("manifest.sha256", list)
    }

    pub fn open(self) -> Bundle {
        Bundle::from_directory(self).unwrap()
    }

    /// The code and object of each finding.
    pub fn findings(self) -> Vec<String> {
        codes(&bundle::verify(self).unwrap())
    }

    pub fn on_disk(&self) -> (TempDir, Folder) {
        let runs = TempDir::new().unwrap();
        let folder = Folder::new(runs.path().join("run"));
        for (name, bytes) in &self.0 {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        (runs, folder)
    }
}

impl Directory for Memory {
    fn files(&self) -> io::Result<Vec<(String, u64)>> {
        Ok(self.0.iter().map(|(path, bytes)| (path.clone(), bytes.len() as u64)).collect())
    }

    fn open(&self, path: &str) -> io::Result<Box<dyn Storage>> {
        Ok(Box::new(Bytes(self.0[path].clone())))
    }
}

struct Bytes(Vec<u8>);

impl Storage for Bytes {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        buffer.copy_from_slice(&self.0[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

pub fn codes(report: &Report) -> Vec<String> {
    report.findings.iter().map(|finding| format!("{} {}", finding.code, finding.object)).collect()
}

pub fn batches(bundle: &Bundle, table: &Table, filter: &Filter) -> Vec<RecordBatch> {
    bundle.read(table, filter).unwrap().map(Result::unwrap).collect()
}

/// A column as text, without its nulls.
pub fn texts(batches: &[RecordBatch], name: &str) -> Vec<String> {
    let of_batch = |batch: &RecordBatch| {
        let column = arrow_cast::cast(&batch[name], &DataType::Utf8).unwrap();
        column.as_string::<i32>().iter().flatten().map(str::to_owned).collect::<Vec<_>>()
    };
    batches.iter().flat_map(of_batch).collect()
}
