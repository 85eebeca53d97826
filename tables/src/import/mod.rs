//! Puts tables and NumPy arrays into a dataset, a block of rows at a time.

mod appender;
mod attributes;
mod columns;
mod npy;
mod packed;
mod records;
mod target;

use std::io::Read;
use std::path::Path;

use arrow_array::RecordBatch;
use h5lite::{Compression, Datatype, Limits, Writer};

use crate::input::{CsvOptions, Input};
use crate::{Result, Warning};

/// Stores one table or array in a dataset.
///
/// A table becomes a compound dataset, and a `.npy` file an array. Either can grow along its first
/// axis. Times and decimals become text, as HDF5 has no such types. A missing value becomes NaN,
/// or empty text. The units of the columns go to the attribute `units`, and the text round a table to
/// those that [`TextPart`](crate::TextPart) names.
///
/// Nothing is committed. After an error the writer may hold a part of the rows, so drop it to keep
/// the file as it was.
///
/// ```
/// use h5lite::{Compression, Writer};
/// use labarc_tables::{Import, Warning};
///
/// # let folder = tempfile::tempdir()?;
/// # let h5 = folder.path().join("log.h5");
/// # let csv = folder.path().join("log.csv");
/// std::fs::write(&csv, "shot;counts\n1;40\n2;\n")?;
///
/// let mut writer = Writer::create(&h5)?;
/// let mut warnings = Vec::new();
/// Import::create(&mut writer, "/log")
///     .compression(Compression::Deflate(4))
///     .on_warning(|warning| warnings.push(warning))
///     .file(&csv)?;
/// writer.close()?;
///
/// assert_eq!(warnings, [Warning::MissingValues { column: "counts".into() }]);
/// # Ok::<(), labarc_tables::Error>(())
/// ```
#[must_use = "nothing is imported until `file`, `reader` or `batches` is called"]
pub struct Import<'a> {
    writer: &'a mut Writer,
    path: Vec<u8>,
    /// The type of the dataset, if it is there to be appended to.
    existing: Option<Datatype>,
    compression: Compression,
    /// `None` lets a sample decide.
    shuffle: Option<bool>,
    chunk_shape: Option<Vec<u64>>,
    csv: CsvOptions,
    is_matrix: bool,
    limits: Limits,
    on_warning: Box<dyn FnMut(Warning) + 'a>,
    on_progress: Box<dyn FnMut(u64, u64) + 'a>,
}

impl<'a> Import<'a> {
    /// An import into a new dataset at `path`. Missing groups are created.
    pub fn create(writer: &'a mut Writer, path: impl AsRef<[u8]>) -> Self {
        Self {
            writer,
            path: path.as_ref().to_vec(),
            existing: None,
            compression: Compression::None,
            shuffle: None,
            chunk_shape: None,
            csv: CsvOptions::default(),
            is_matrix: false,
            limits: Limits::default(),
            on_warning: Box::new(|_| {}),
            on_progress: Box::new(|_, _| {}),
        }
    }

    /// An import that adds rows to the dataset at `path`, or creates it if there is none. Columns are
    /// matched by name, and each value must fit the stored type exactly.
    ///
    /// # Errors
    ///
    /// Fails if `path` leads to something else than a dataset, or cannot be followed.
    pub fn append(writer: &'a mut Writer, path: impl AsRef<[u8]>) -> Result<Self> {
        let existing = if writer.exists(&path)? { Some(writer.datatype(&path)?) } else { None };
        Ok(Self { existing, ..Self::create(writer, path) })
    }

    /// How a new dataset is compressed. By default it is not.
    pub fn compression(self, compression: Compression) -> Self {
        Self { compression, ..self }
    }

    /// Whether the bytes of a new dataset are shuffled before compression. By default they are,
    /// unless that makes a sample larger.
    pub fn shuffle(self, shuffle: bool) -> Self {
        Self { shuffle: Some(shuffle), ..self }
    }

    /// The chunk shape of a new dataset. The default suits further imports of the same size.
    pub fn chunks(self, shape: &[u64]) -> Self {
        Self { chunk_shape: Some(shape.to_vec()), ..self }
    }

    /// Settles what a CSV file leaves open.
    pub fn csv(self, csv: CsvOptions) -> Self {
        Self { csv, ..self }
    }

    /// Stores a table of numbers as one array with two axes, of the one type that holds them all.
    pub fn matrix(self) -> Self {
        Self { is_matrix: true, ..self }
    }

    /// Bounds the memory that a Parquet or Arrow file may ask for.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Has `warn` called with each thing that the import assumes or changes.
    pub fn on_warning(self, warn: impl FnMut(Warning) + 'a) -> Self {
        Self { on_warning: Box::new(warn), ..self }
    }

    /// Has `tell` called with the number of rows that are stored and the number that there are,
    /// before the first block and after each.
    pub fn on_progress(self, tell: impl FnMut(u64, u64) + 'a) -> Self {
        Self { on_progress: Box::new(tell), ..self }
    }

    /// Imports a CSV, Parquet, Arrow or `.npy` file, whose format is told from its content. Only a
    /// part of it is in memory at a time. A table is read twice, as its last row may change a type.
    ///
    /// # Errors
    ///
    /// [`Malformed`](crate::ErrorKind::Malformed) or [`Limit`](crate::ErrorKind::Limit) if the file is
    /// damaged, one of the kinds that point to [`CsvOptions`] if CSV leaves doubt, and otherwise as
    /// for [`batches`](Self::batches). The text does not name the file.
    pub fn file(self, path: impl AsRef<Path>) -> Result<()> {
        self.input(Input::open(path.as_ref())?)
    }

    /// Imports all that `reader` gives, such as a pipe. It is kept in a temporary file meanwhile.
    ///
    /// # Errors
    ///
    /// As for [`file`](Self::file).
    pub fn reader(self, reader: impl Read) -> Result<()> {
        self.input(Input::of_reader(reader)?)
    }

    fn input(self, input: Input) -> Result<()> {
        if input.first_bytes()?.starts_with(npy::MAGIC) {
            npy::import(input.file()?, self)
        } else {
            records::import_file(input, self)
        }
    }

    /// Imports the rows of record batches.
    ///
    /// # Errors
    ///
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if HDF5 has no type for a column, and
    /// [`Hdf5`](crate::ErrorKind::Hdf5) if the dataset cannot be created or extended.
    /// [`Mismatch`](crate::ErrorKind::Mismatch) if the columns or a value do not fit the dataset, or
    /// unless there are batches and all have the same columns.
    pub fn batches(self, batches: &[RecordBatch]) -> Result<()> {
        records::import_batches(batches, self)
    }

    /// The path of the dataset, for a message.
    fn dataset_name(&self) -> String {
        h5lite::escape_name(&self.path).into_owned()
    }
}
