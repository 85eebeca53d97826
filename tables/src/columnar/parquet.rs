//! Reads a Parquet file that may be damaged or hostile.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use h5lite::{Limit, Limits, Result};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReader, RowGroups};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::basic::Type;
use parquet::column::page::{PageIterator, PageReader};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::ChunkReader;

use super::faults::{corrupt, decoding, foreign, over_limit};
use super::pages::Pages;
use super::thrift;

const BATCH_ROWS: u64 = 8192;
/// Batches of long values have fewer rows.
const BATCH_BYTES: u64 = 32 << 20;

/// A file whose footer has been read and checked.
pub struct ParquetFile<R> {
    input: Arc<R>,
    footer: ArrowReaderMetadata,
    limits: Limits,
}

impl<R: ChunkReader + 'static> ParquetFile<R> {
    /// Reads the footer.
    pub fn open(input: R, limits: Limits) -> Result<Self> {
        decoding(|| {
            check_nesting(&input, &limits)?;
            let footer = ArrowReaderMetadata::load(&input, Default::default()).map_err(foreign)?;
            let file = Self { input: Arc::new(input), footer, limits };
            file.check_counts()?;
            Ok(file)
        })
    }

    fn check_counts(&self) -> Result<()> {
        let rows = self.rows();
        let found = self.rows_in(0..self.metadata().num_row_groups());
        // The decoder would stop at the footer's number without a word.
        if found != rows {
            return Err(corrupt(format!("its row groups have {found} rows, and its footer says {rows}")));
        }
        let values = rows.saturating_mul(self.footer.parquet_schema().num_columns().max(1) as u64);
        let Limits { chunk_bytes, expansion, .. } = self.limits;
        if values > chunk_bytes.max(self.input.len().saturating_mul(expansion.into())) {
            let message = format!(
                "its {values} values are more times the size of the file than the limit expansion = {expansion}"
            );
            return Err(over_limit(Limit::Expansion, message));
        }
        Ok(())
    }

    /// The columns.
    pub fn schema(&self) -> SchemaRef {
        Arc::clone(self.footer.schema())
    }

    /// The footer.
    pub fn metadata(&self) -> &ParquetMetaData {
        self.footer.metadata()
    }

    /// The number of rows.
    pub fn rows(&self) -> u64 {
        self.metadata().file_metadata().num_rows().cast_unsigned()
    }

    fn rows_in(&self, groups: impl IntoIterator<Item = usize>) -> u64 {
        let rows =
            groups.into_iter().map(|group| self.metadata().row_group(group).num_rows().cast_unsigned());
        rows.fold(0, u64::saturating_add)
    }

    /// The rows of these row groups. It ends at the first error.
    pub fn batches(&self, groups: Vec<usize>) -> Result<impl Iterator<Item = Result<RecordBatch>> + use<R>> {
        let schema = self.schema();
        let mut rows_left = self.rows_in(groups.iter().copied());
        let mut reader = Some(decoding(|| ChosenGroups { file: self, groups }.reader())?);
        Ok(std::iter::from_fn(move || {
            let mut current = reader.take()?;
            let batch = decoding(|| next_batch(&mut current, &schema, &mut rows_left)).transpose()?;
            if batch.is_ok() {
                reader = Some(current);
            }
            Some(batch)
        }))
    }
}

/// Decodes one batch, and holds its rows against those that the footer still promises.
fn next_batch(
    reader: &mut ParquetRecordBatchReader,
    schema: &SchemaRef,
    rows_left: &mut u64,
) -> Result<Option<RecordBatch>> {
    match reader.next().transpose().map_err(foreign)? {
        None if *rows_left == 0 => Ok(None),
        Some(batch) if batch.num_rows() as u64 <= *rows_left => {
            *rows_left -= batch.num_rows() as u64;
            Ok(Some(batch.with_schema(Arc::clone(schema)).map_err(foreign)?))
        }
        _ => Err(corrupt("its pages do not have the rows that its footer says")),
    }
}

/// The decoder builds the schema by recursion, and an overflow of the stack cannot be caught.
fn check_nesting(input: &impl ChunkReader, limits: &Limits) -> Result<()> {
    let not_parquet = || corrupt("it has no Parquet footer");
    // A file ends with the length of its footer in four bytes, and then `PAR1`.
    let end = input.len().saturating_sub(8);
    let tail = input.get_bytes(end, (input.len() - end) as usize).map_err(foreign)?;
    let length =
        tail.strip_suffix(b"PAR1").and_then(|length| length.try_into().ok()).ok_or_else(not_parquet)?;
    let length = u32::from_le_bytes(length);
    let start = end.checked_sub(length.into()).ok_or_else(not_parquet)?;
    let depth = thrift::schema_depth(&input.get_bytes(start, length as usize).map_err(foreign)?);
    let depth = depth.ok_or_else(|| corrupt("the schema in its footer is damaged"))?;
    // A list takes two levels.
    if depth / 2 > limits.type_nesting as usize {
        return Err(over_limit(Limit::TypeNesting, "its columns nest deeper than the limit type_nesting"));
    }
    Ok(())
}

/// The row groups that are to be read, whose pages pass through our guards.
struct ChosenGroups<'a, R> {
    file: &'a ParquetFile<R>,
    groups: Vec<usize>,
}

impl<R: ChunkReader + 'static> ChosenGroups<'_, R> {
    fn reader(&self) -> Result<ParquetRecordBatchReader> {
        let ParquetFile { footer, limits, .. } = self.file;
        let mut width = 1;
        for group in self.row_groups() {
            width = width.max(self.row_width(group).map_err(foreign)?);
        }
        let limit = limits.chunk_bytes;
        if width > limit {
            let message = format!("a row may take {width} bytes, over the limit chunk_bytes = {limit}");
            return Err(over_limit(Limit::ChunkBytes, message));
        }
        let hint = Some(footer.schema().fields());
        let levels = parquet_to_arrow_field_levels(footer.parquet_schema(), ProjectionMask::all(), hint);
        let rows = (BATCH_BYTES / width).clamp(1, BATCH_ROWS) as usize;
        ParquetRecordBatchReader::try_new_with_row_groups(&levels.map_err(foreign)?, self, rows, None)
            .map_err(foreign)
    }

    /// The memory that a row can take, though it takes next to none in the file.
    fn row_width(&self, group: &RowGroupMetaData) -> Result<u64, ParquetError> {
        let input = &self.file.input;
        let limit = self.file.limits.chunk_bytes;
        let widths = group.columns().iter().map(|column| match column.column_type() {
            Type::BYTE_ARRAY => Ok(8 + Pages::new(input, column, group.num_rows(), limit)?.longest_entry()?),
            Type::FIXED_LEN_BYTE_ARRAY => Ok(column.column_descr().type_length().unsigned_abs().into()),
            _ => Ok(8),
        });
        widths.sum()
    }
}

impl<R: ChunkReader + 'static> RowGroups for ChosenGroups<'_, R> {
    fn num_rows(&self) -> usize {
        self.file.rows_in(self.groups.iter().copied()) as usize
    }

    fn column_chunks(&self, column: usize) -> Result<Box<dyn PageIterator>, ParquetError> {
        let input = Arc::clone(&self.file.input);
        let footer = Arc::clone(self.file.footer.metadata());
        let limit = self.file.limits.chunk_bytes;
        Ok(Box::new(Column(self.groups.clone().into_iter().map(move |group| {
            let group = footer.row_group(group);
            Ok(Box::new(Pages::new(&input, group.column(column), group.num_rows(), limit)?) as _)
        }))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(self.groups.iter().map(|&group| self.file.metadata().row_group(group)))
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.file.metadata()
    }
}

/// The pages of one column, row group by row group.
struct Column<I>(I);

impl<I: Iterator<Item = Result<Box<dyn PageReader>, ParquetError>>> Iterator for Column<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.0.next()
    }
}

impl<I: Iterator<Item = Result<Box<dyn PageReader>, ParquetError>> + Send> PageIterator for Column<I> {}
