//! Reads an in-flight Arrow stream as far as it is whole.

use std::io::{self, BufReader, Read};

use arrow_array::RecordBatch;
use arrow_ipc::reader::StreamReader;
use arrow_schema::{DataType, FieldRef, SchemaRef};
use h5lite::{ErrorKind, Limits};

use super::directory::Source;
use super::layout::{TIME, times};
use crate::columnar::{SizeCheck, decoding, foreign};
use crate::error::error;
use crate::{Error, Result};

const END_MARKER: [u8; 8] = [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0];

/// How a stream ended.
#[derive(Clone, Debug, Default)]
pub(super) struct Ending {
    pub rows: u64,
    /// The latest `t_mono_ns` among them.
    pub last_time: Option<i64>,
    /// Whether it has the end marker, which its writer adds after its last row.
    pub is_closed: bool,
    /// The bytes from the first message that is torn or damaged.
    pub undecoded_bytes: u64,
    /// What is wrong with those.
    pub problem: Option<String>,
}

impl Ending {
    /// What was lost, if anything was.
    pub fn loss(&self) -> Option<String> {
        let Self { rows, undecoded_bytes, problem, .. } = self;
        Some(format!(
            "{undecoded_bytes} bytes after the first {rows} rows cannot be read: {}",
            problem.as_ref()?
        ))
    }
}

/// The batches before the first message that is cut short or damaged.
///
/// Only a failure of the storage is an error, since that says nothing of the bytes.
pub(super) struct Stream {
    source: Source,
    limits: Limits,
    size_check: SizeCheck<Source>,
    reader: Option<StreamReader<Tracked>>,
    schema: Option<SchemaRef>,
    whole_bytes: u64,
    ending: Ending,
}

impl Stream {
    pub fn open(source: Source, limits: Limits) -> Result<Self> {
        Self::with_columns(source, limits, None)
    }

    /// The same stream from its start, decoding only the times.
    pub fn only_times(&self) -> Result<Self> {
        let column = self.schema.as_ref().and_then(|schema| schema.index_of(TIME).ok());
        Self::with_columns(self.source.clone(), self.limits, column.map(|column| vec![column]))
    }

    fn with_columns(source: Source, limits: Limits, columns: Option<Vec<usize>>) -> Result<Self> {
        let mut input = Tracked::new(source.clone());
        let size_check = SizeCheck::new(source.clone(), limits)?;
        let mut stream = Self {
            source,
            limits,
            size_check,
            reader: None,
            schema: None,
            whole_bytes: 0,
            ending: Ending::default(),
        };
        // A reader that fails takes its input with it, so the schema is tried on a borrowed one.
        let has_times = decoding(|| {
            let schema = StreamReader::try_new(&mut input, None).map_err(foreign)?.schema();
            if let Some(field) = schema.fields().iter().find(|field| !is_storable(field.data_type())) {
                return Err(error!(Corrupt, "the column {} has a type that no table can have", field.name()));
            }
            match schema.field_with_name(TIME).map(|field| field.data_type()) {
                Ok(DataType::Int64) => Ok(()),
                _ => Err(error!(Corrupt, "there is no column {TIME} of 64-bit integers")),
            }
        });
        match has_times {
            Ok(()) => {
                let reader =
                    StreamReader::try_new(Tracked::new(stream.source.clone()), columns).map_err(foreign)?;
                stream.schema = Some(reader.schema());
                stream.whole_bytes = input.position;
                stream.reader = Some(reader);
            }
            Err(fault) => stream.end(&mut input, Some(fault))?,
        }
        Ok(stream)
    }

    /// Decodes all batches that are left and drops them, so that the [ending](Self::ending) is final.
    pub fn read_to_end(&mut self) -> Result<()> {
        for batch in self.by_ref() {
            batch?;
        }
        Ok(())
    }

    /// `None` if the stream ends or is damaged before its schema is whole.
    pub fn schema(&self) -> Option<SchemaRef> {
        self.schema.clone()
    }

    /// Final once the last batch has been taken.
    pub fn ending(&self) -> &Ending {
        &self.ending
    }

    fn end(&mut self, input: &mut Tracked, fault: Option<Error>) -> Result<()> {
        if let Some(failure) = input.failure.take() {
            return Err(error!(Io, "{failure}"));
        }
        // Dictionaries whose batch never came are whole, and hold no rows.
        while input.has_run_out
            && let Some(end) = self.dictionary_end()
        {
            self.whole_bytes = end;
        }
        let rest = self.source.size - self.whole_bytes;
        let is_closed = self.source.range(self.whole_bytes, rest.min(8))? == END_MARKER;
        let skipped = if is_closed { END_MARKER.len() as u64 } else { 0 };
        self.ending.is_closed = is_closed;
        self.ending.undecoded_bytes = rest - skipped;
        let at = self.whole_bytes + skipped;
        self.ending.problem = (rest > skipped).then(|| match fault {
            _ if is_closed => format!("more follows the end marker, from byte {at}"),
            _ if input.has_run_out => format!("the file ends inside the message that starts at byte {at}"),
            Some(fault) => format!("the batch that starts at byte {at} is damaged: {}", fault.message()),
            None => format!("no whole batch starts at byte {at}"),
        });
        Ok(())
    }

    /// Where the next message ends, if it is a dictionary and all there.
    fn dictionary_end(&self) -> Option<u64> {
        let prefix = self.source.range(self.whole_bytes, 8).ok()?;
        let length = u32::from_le_bytes(prefix.strip_prefix(&END_MARKER[..4])?.try_into().ok()?).into();
        let metadata = self.source.range(self.whole_bytes + 8, length).ok()?;
        let message = arrow_ipc::root_as_message(&metadata).ok()?;
        message.header_as_dictionary_batch()?;
        let end = (self.whole_bytes + 8 + length).checked_add(message.bodyLength().try_into().ok()?)?;
        (end <= self.source.size).then_some(end)
    }
}

/// Whether Parquet has the type, and its values cannot outnumber the bytes of the stream.
fn is_storable(data_type: &DataType) -> bool {
    let is_stored = |field: &FieldRef| !field.data_type().is_null() && is_storable(field.data_type());
    match data_type {
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, 1..) => {
            is_stored(item)
        }
        DataType::Struct(fields) => !fields.is_empty() && fields.iter().all(is_stored),
        DataType::Dictionary(_, values) => !values.is_nested(),
        DataType::FixedSizeBinary(size) => *size > 0,
        DataType::Interval(_) | DataType::RunEndEncoded(..) => false,
        other => !other.is_nested(),
    }
}

impl Iterator for Stream {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut reader = self.reader.take()?;
        let checked = self.size_check.next_batch(self.whole_bytes);
        if let Err(failure) = &checked
            && failure.kind() == ErrorKind::Io
        {
            return Some(Err(failure.clone()));
        }
        let batch = decoding(|| {
            // A length that is over the limits is far more likely damaged than true.
            checked?;
            let batch = reader.next().transpose().map_err(foreign)?;
            if let Some(batch) = &batch {
                self.ending.last_time = self.ending.last_time.max(times(batch)?.iter().copied().max());
            }
            Ok(batch)
        });
        match batch {
            Ok(Some(batch)) => {
                self.ending.rows += batch.num_rows() as u64;
                self.whole_bytes = reader.get_ref().position;
                self.reader = Some(reader);
                Some(Ok(batch))
            }
            stopped => match self.end(reader.get_mut(), stopped.err()) {
                Ok(()) => None,
                Err(failure) => Some(Err(failure)),
            },
        }
    }
}

/// Notes what the decoder's errors do not tell apart: a short file, damage, and a failing disk.
struct Tracked {
    input: BufReader<Source>,
    position: u64,
    has_run_out: bool,
    failure: Option<String>,
}

impl Tracked {
    fn new(source: Source) -> Self {
        Self {
            input: BufReader::with_capacity(256 << 10, source),
            position: 0,
            has_run_out: false,
            failure: None,
        }
    }
}

impl Read for Tracked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match self.input.read(buffer) {
            Ok(count) => count,
            Err(error) => {
                self.failure = Some(error.to_string());
                return Err(error);
            }
        };
        self.position += count as u64;
        self.has_run_out |= count == 0 && !buffer.is_empty();
        Ok(count)
    }
}
