//! Datasets and groups as tables, and tables from other programs as datasets.

use std::path::PathBuf;

use h5lite::{Compression, Datatype, Error, ErrorKind, File, Reason, Result, WriteOptions};
use labarc_tables::{CsvOptions, Data, DecimalMark, Encoding, Import, ReadOptions, Warning};
use pyo3::prelude::*;

use super::about;
use super::table::Table;
use crate::call;
use crate::error::{self, Refusal};

fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidInput, message.into())
}

/// The error, with the argument that would settle it.
fn with_advice(fault: labarc_tables::Error) -> Error {
    use labarc_tables::ErrorKind as Kind;
    let advice = match fault.kind() {
        Kind::WrongEncoding => "; name it with encoding=",
        Kind::AmbiguousDecimalMark => "; name the decimal mark with decimal=",
        Kind::AmbiguousHeader | Kind::NumberInHeader { .. } => "; name the header with header_line=",
        Kind::RaggedRow => "; mend the line, or leave it out with skip_lines=",
        Kind::TextAmongNumbers => "; mend the cell, name it with missing=, or give the column str in types=",
        Kind::NoNumberType => "; give the column str in types=",
        _ => "",
    };
    let message = format!("{fault}{advice}");
    match (fault.h5lite_error(), fault.io_error().map(std::io::Error::kind)) {
        (Some(cause), _) => cause.clone(),
        (_, Some(std::io::ErrorKind::NotFound)) => {
            Error::new(ErrorKind::NotFound, message).with_reason(Reason::MissingFile)
        }
        (_, Some(_)) => Error::new(ErrorKind::Io, message),
        _ => invalid(message),
    }
}

fn warn(py: Python<'_>, warnings: Vec<Warning>) -> PyResult<()> {
    warnings.iter().try_for_each(|warning| {
        let advice = if matches!(warning, Warning::Packed { .. }) {
            "; get the real ones with unpack=True"
        } else {
            ""
        };
        error::warn_of(py, &format!("{warning}{advice}"))
    })
}

/// All rows of a dataset or a group. Call it within [`call::run`].
pub fn read(file: &File, name: &str, options: &ReadOptions) -> Result<(Table, Vec<Warning>)> {
    let data = Data::object(&file.object(name)?, options).map_err(with_advice)?;
    Ok((Table::of_batch(data.to_batch().map_err(with_advice)?), data.warnings()))
}

/// Warns of what [`read`] has found.
pub fn with_warnings(py: Python<'_>, (table, warnings): (Table, Vec<Warning>)) -> PyResult<Table> {
    warn(py, warnings)?;
    Ok(table)
}

#[pyfunction]
pub fn read_table(
    py: Python<'_>,
    path: PathBuf,
    name: &str,
    columns: Vec<String>,
    unpacks: bool,
    joins_characters: bool,
) -> PyResult<Table> {
    let mut options = ReadOptions::default();
    options.columns = columns;
    options.unpacks = unpacks;
    options.joins_characters = joins_characters;
    with_warnings(
        py,
        call::run(py, Refusal::Value, || read(&about(&path, File::open(&path))?, name, &options))?,
    )
}

/// `labarc._conversions.Settings`.
#[derive(FromPyObject)]
pub struct Settings {
    /// One of `w`, `x` and `a`, for the dataset.
    mode: String,
    is_matrix: bool,
    gzip: Option<u8>,
    delimiter: Option<char>,
    decimal: Option<char>,
    encoding: Option<String>,
    header_line: Option<u64>,
    /// A column, or `None` for all others, and NumPy's code of its type.
    types: Vec<(Option<String>, String)>,
    missing: Vec<String>,
    skip_lines: Vec<(u64, u64)>,
}

impl Settings {
    fn csv(&self) -> Result<CsvOptions> {
        let mut options = CsvOptions::default();
        let byte = |delimiter: char| {
            let byte =
                u8::try_from(delimiter).ok().filter(|byte| byte.is_ascii() && !b"\"\r\n".contains(byte));
            byte.ok_or_else(|| invalid("the delimiter is one ASCII character other than a quote"))
        };
        options.delimiter = self.delimiter.map(byte).transpose()?;
        options.decimal_mark = match self.decimal {
            None => None,
            Some('.') => Some(DecimalMark::Point),
            Some(',') => Some(DecimalMark::Comma),
            Some(_) => return Err(invalid("the decimal mark is '.' or ','")),
        };
        let encoding = |label: &String| {
            Encoding::for_label_no_replacement(label.as_bytes())
                .ok_or_else(|| invalid(format!("the encoding {label:?} is not known")))
        };
        options.encoding = self.encoding.as_ref().map(encoding).transpose()?;
        options.header_line = self.header_line;
        for (column, code) in &self.types {
            match column {
                Some(column) => options.column_types.push((column.clone(), datatype(code)?)),
                None => options.default_type = Some(datatype(code)?),
            }
        }
        options.missing_words.clone_from(&self.missing);
        options.skipped_lines = self.skip_lines.iter().map(|&(first, last)| first..=last).collect();
        Ok(options)
    }
}

fn datatype(code: &str) -> Result<Datatype> {
    match code {
        "U0" => Datatype::of::<String>(),
        "b1" => Datatype::of::<bool>(),
        "i1" => Datatype::of::<i8>(),
        "i2" => Datatype::of::<i16>(),
        "i4" => Datatype::of::<i32>(),
        "i8" => Datatype::of::<i64>(),
        "u1" => Datatype::of::<u8>(),
        "u2" => Datatype::of::<u16>(),
        "u4" => Datatype::of::<u32>(),
        "u8" => Datatype::of::<u64>(),
        "f2" => Ok(Datatype::float16()),
        "f4" => Datatype::of::<f32>(),
        "f8" => Datatype::of::<f64>(),
        _ => Err(invalid(format!("a column is of str, bool, an integer or a float, not of {code}"))),
    }
}

#[pyfunction]
pub fn import_table(
    py: Python<'_>,
    table: PathBuf,
    path: PathBuf,
    name: &str,
    settings: Settings,
) -> PyResult<()> {
    let mut warnings = Vec::new();
    let writer = call::run(py, Refusal::Value, || {
        let csv = settings.csv()?;
        let mut writer = about(&path, WriteOptions::new().open_or_create(&path))?;
        if settings.mode != "a" && writer.exists(name)? {
            if settings.mode == "x" {
                return Err(invalid(format!(
                    "{name} exists; add to it with mode='a', or replace it with mode='w'"
                )));
            }
            writer.unlink(name)?;
        }
        let mut import = Import::append(&mut writer, name).map_err(with_advice)?;
        if settings.is_matrix {
            import = import.matrix();
        }
        import
            .compression(settings.gzip.map_or(Compression::None, Compression::Deflate))
            .csv(csv)
            .on_warning(|warning| warnings.push(warning))
            .on_progress(|_, _| call::stop_if_interrupted())
            .file(&table)
            .map_err(with_advice)?;
        Ok(writer)
    })?;
    // A warning that the user has made an error must leave the file as it was.
    warn(py, warnings)?;
    call::run(py, Refusal::Value, || writer.close())
}
