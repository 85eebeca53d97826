//! The formats that data can leave in. Each streams, and refuses what it cannot hold.

mod arrow;
pub mod batches;
mod csv;
pub mod json;
mod npy;

use std::io::{BufWriter, Write};
use std::iter;
use std::path::Path;

use anyhow::{Result, anyhow, bail};
use h5lite::Value;

use crate::data::{Data, Table};
use crate::terminal::text;

#[derive(Clone, Copy)]
pub enum Format {
    Csv { defuse: bool },
    Json,
    Npy,
    Parquet,
    Arrow,
}

impl Format {
    pub fn of(path: &Path, raw_text: bool) -> Result<Self> {
        Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("csv") => Self::Csv { defuse: !raw_text },
            Some("json") => Self::Json,
            Some("npy") => Self::Npy,
            Some("parquet") => Self::Parquet,
            Some("arrow") => Self::Arrow,
            _ => bail!("{} must end in .csv, .json, .npy, .parquet or .arrow", path.display()),
        })
    }

    pub fn write(self, data: &Data, out: impl Write + Send) -> Result<()> {
        data.check_exact()?;
        let mut out = BufWriter::with_capacity(256 << 10, out);
        match self {
            Self::Csv { defuse } => csv::write(&Table::new(data)?, defuse, &mut out),
            Self::Json => json::write(data, &mut out),
            Self::Npy => npy::write(data, &mut out),
            Self::Parquet | Self::Arrow => {
                let table = Table::new(data)?;
                let mut batches = arrow::Batches::new(&table)?;
                self.write_batches(batches.schema(), iter::from_fn(|| batches.next().transpose()), &mut out)
            }
        }?;
        Ok(out.flush()?)
    }
}

/// The refusal of one value, which JSON could hold.
fn unfit(value: &Value) -> anyhow::Error {
    let fault = if matches!(value, Value::Bytes(_)) { "is not UTF-8" } else { "does not fit its type" };
    anyhow!("the value {} {fault}; export to .json, which keeps it", text::shorten(value.to_string(), 60))
}

/// Any integer of up to 128 bits, as the bits of its two's complement.
fn integer_bits(value: &Value) -> Option<u128> {
    match *value {
        Value::Bool(value) => Some(value.into()),
        Value::Int(value) | Value::Enum(value, _) => Some(value.cast_unsigned()),
        Value::UInt(value) => Some(value),
        _ => None,
    }
}
