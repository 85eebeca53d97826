//! The habits with each peer, in the fastest of the ways that were tried.

use std::path::Path;

use anyhow::Result;
use contest::habits::{LOG_CHUNK, LOG_COLUMNS, OpenDataset, unable};
use rust_hdf5::{H5Dataset, H5File};

pub struct InRustHdf5 {
    dataset: H5Dataset,
    shape: Vec<u64>,
    _file: H5File,
}

impl OpenDataset for InRustHdf5 {
    fn open(path: &Path, name: &str) -> Result<Self> {
        let file = H5File::open(path)?;
        let dataset = file.dataset(name)?;
        Ok(Self { shape: dataset.shape()?, dataset, _file: file })
    }

    fn counts(&self) -> Result<Vec<u32>> {
        Ok(self.dataset.read_raw()?)
    }

    fn frame(&self, index: u64) -> Result<Vec<u32>> {
        Ok(self.dataset.read_slice(&[index, 0, 0], &[1, self.shape[1], self.shape[2]])?)
    }

    fn row(&self, index: u64) -> Result<Vec<f64>> {
        Ok(self.dataset.read_slice(&[index, 0], &[1, self.shape[1]])?)
    }

    fn spectrum(&self, y: u64, x: u64) -> Result<Vec<u16>> {
        Ok(self.dataset.read_slice(&[0, y, x], &[self.shape[0], 1, 1])?)
    }

    fn column(&self, index: u64) -> Result<Vec<f64>> {
        Ok(self.dataset.read_slice(&[0, index], &[self.shape[0], 1])?)
    }

    fn field(&self, _: &str) -> Result<Vec<f64>> {
        unable()
    }

    fn sequences(&self) -> Result<Vec<Vec<f32>>> {
        unable()
    }

    fn converted(&self) -> Result<Vec<f64>> {
        Ok(self.dataset.read_numeric_as()?)
    }

    fn log(path: &Path, rows: impl Iterator<Item = [f64; LOG_COLUMNS]>, commits: bool) -> Result<()> {
        // Its file is valid only once it is closed.
        if commits {
            return unable();
        }
        let file = H5File::create(path)?;
        let builder =
            file.new_dataset::<f64>().shape([0, LOG_CHUNK[1]]).max_shape(&[None, Some(LOG_CHUNK[1])]);
        let log = builder.chunk(&LOG_CHUNK).shuffle_deflate(1).create("log")?;
        for row in rows {
            log.append(&row)?;
        }
        Ok(file.close_no_sync()?)
    }
}

pub struct InHdf5Pure(hdf5_pure::Dataset);

impl OpenDataset for InHdf5Pure {
    fn open(path: &Path, name: &str) -> Result<Self> {
        Ok(Self(hdf5_pure::File::open_streaming(path)?.dataset(name)?))
    }

    fn counts(&self) -> Result<Vec<u32>> {
        Ok(self.0.read_u32()?)
    }

    fn frame(&self, index: u64) -> Result<Vec<u32>> {
        Ok(self.0.read_u32_rows(index, 1)?)
    }

    fn row(&self, index: u64) -> Result<Vec<f64>> {
        Ok(self.0.read_f64_rows(index, 1)?)
    }

    fn spectrum(&self, _: u64, _: u64) -> Result<Vec<u16>> {
        unable()
    }

    fn column(&self, _: u64) -> Result<Vec<f64>> {
        unable()
    }

    fn field(&self, _: &str) -> Result<Vec<f64>> {
        unable()
    }

    fn sequences(&self) -> Result<Vec<Vec<f32>>> {
        unable()
    }

    fn converted(&self) -> Result<Vec<f64>> {
        Ok(self.0.read_f64()?)
    }

    fn log(_: &Path, _: impl Iterator<Item = [f64; LOG_COLUMNS]>, _: bool) -> Result<()> {
        unable()
    }
}
