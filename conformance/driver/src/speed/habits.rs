//! The habits as a user of h5lite would write them.

use std::path::Path;

use anyhow::Result;
use contest::habits::{LOG_CHUNK, LOG_COLUMNS, OpenDataset};
use h5lite::{Compression, Dataset, DatasetSpec, File, WriteOptions};

pub struct Opened(Dataset);

impl OpenDataset for Opened {
    fn open(path: &Path, name: &str) -> Result<Self> {
        Ok(Self(File::open(path)?.dataset(name)?))
    }

    fn counts(&self) -> Result<Vec<u32>> {
        Ok(self.0.read()?)
    }

    fn frame(&self, index: u64) -> Result<Vec<u32>> {
        Ok(self.0.slice(index)?.read()?)
    }

    fn row(&self, index: u64) -> Result<Vec<f64>> {
        Ok(self.0.slice(index)?.read()?)
    }

    fn spectrum(&self, y: u64, x: u64) -> Result<Vec<u16>> {
        Ok(self.0.slice((.., y, x))?.read()?)
    }

    fn column(&self, index: u64) -> Result<Vec<f64>> {
        Ok(self.0.slice((.., index))?.read()?)
    }

    fn field(&self, name: &str) -> Result<Vec<f64>> {
        Ok(self.0.field(name)?.read()?)
    }

    fn sequences(&self) -> Result<Vec<Vec<f32>>> {
        Ok(self.0.read()?)
    }

    fn converted(&self) -> Result<Vec<f64>> {
        Ok(self.0.read()?)
    }

    fn log(path: &Path, rows: impl Iterator<Item = [f64; LOG_COLUMNS]>, commits: bool) -> Result<()> {
        let mut writer = WriteOptions::new().create(path)?;
        let spec = DatasetSpec::of::<f64>(&[0, LOG_CHUNK[1]]).appendable().chunks(&LOG_CHUNK);
        writer.create_dataset("log", &spec.compression(Compression::Deflate(1)))?;
        for row in rows {
            writer.append("log", &row)?;
            if commits {
                writer.commit()?;
            }
        }
        Ok(writer.close()?)
    }
}
