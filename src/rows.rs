//! Prints a list that has been given columns.

use std::io::Write;

use anyhow::Result;
pub use labarc_schemas::describe::Rows;
use labarc_tables::CsvText;
use labarc_tables::parts::{write_csv_rows, write_json_rows};

pub trait Print {
    fn write_json(self, out: impl Write) -> Result<()>;
    fn write_csv(self, csv_text: CsvText, out: impl Write) -> Result<()>;
}

impl<R> Print for Rows<'_, R> {
    fn write_json(self, out: impl Write) -> Result<()> {
        Ok(write_json_rows([Ok(self.into_batch()?)], out)?)
    }

    fn write_csv(self, csv_text: CsvText, out: impl Write) -> Result<()> {
        let batch = self.into_batch()?;
        Ok(write_csv_rows(&batch.schema(), [Ok(batch)], csv_text, out)?)
    }
}
