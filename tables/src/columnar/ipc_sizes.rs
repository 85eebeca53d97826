//! Holds the sizes that the compressed buffers of an Arrow file or stream declare against the limits.
//!
//! Each such buffer starts with its decoded length in eight bytes. The decoder never gives more than that,
//! but it does not ask whether the length is reasonable, and it holds all buffers of a batch at once.

use std::collections::BTreeMap;
use std::io::{BufReader, Read, Seek, SeekFrom};

use arrow_ipc::{Block, Message, RecordBatch};
use h5lite::{Limit, Limits, Result};

use super::faults::{corrupt, over_limit};

/// It comes before the length of a message, except in old files.
const CONTINUATION: [u8; 4] = [0xff; 4];
const LENGTH_BYTES: u64 = 8;

pub struct SizeCheck<R> {
    input: BufReader<R>,
    /// Where `input` stands.
    position: u64,
    file_size: u64,
    limits: Limits,
    /// The decoded bytes of all messages so far.
    total: u64,
    /// The decoded bytes of each dictionary, and of all. They stay in memory from batch to batch.
    dictionaries: BTreeMap<i64, u64>,
    all_dictionaries: u64,
}

impl<R: Read + Seek> SizeCheck<R> {
    /// The check moves the position of `file`.
    pub fn new(mut file: R, limits: Limits) -> Result<Self> {
        let file_size = file.seek(SeekFrom::End(0))?;
        file.rewind()?;
        Ok(Self {
            input: BufReader::new(file),
            position: 0,
            file_size,
            limits,
            total: 0,
            dictionaries: BTreeMap::new(),
            all_dictionaries: 0,
        })
    }

    /// Checks a message that the footer of a file lists.
    pub fn block(&mut self, block: &Block) -> Result<()> {
        let start = block.offset().cast_unsigned();
        let length = block.metaDataLength().cast_unsigned().into();
        let bytes = self.read(start, length)?;
        let metadata = bytes.strip_prefix(&CONTINUATION).unwrap_or(&bytes).get(4..).unwrap_or_default();
        let message = arrow_ipc::root_as_message(metadata)
            .map_err(|_| corrupt(format!("the Arrow message at byte {start} is damaged")))?;
        self.message(&message, start + length)
    }

    /// Checks the messages of a stream. It stops at the end or at damage, where the decoder stops too.
    pub fn stream(&mut self) -> Result<()> {
        let mut start = 0;
        while let Some(end) = self.next_batch(start)? {
            start = end;
        }
        Ok(())
    }

    /// Checks the messages of a stream from `start` to the next batch, and tells where that ends.
    pub fn next_batch(&mut self, mut start: u64) -> Result<Option<u64>> {
        loop {
            let mut length = self.read(start, 4)?;
            if length == CONTINUATION {
                length = self.read(self.position, 4)?;
            }
            let Ok(length) = length.try_into().map(u32::from_le_bytes) else { return Ok(None) };
            let metadata = self.read(self.position, length.into())?;
            let Ok(message) = arrow_ipc::root_as_message(&metadata) else { return Ok(None) };
            let Ok(body_length) = u64::try_from(message.bodyLength()) else { return Ok(None) };
            let body = self.position;
            self.message(&message, body)?;
            start = body + body_length;
            if message.header_as_record_batch().is_some() {
                return Ok(Some(start));
            }
        }
    }

    /// `body` is where the buffers of the message start.
    fn message(&mut self, message: &Message, body: u64) -> Result<()> {
        let dictionary = message.header_as_dictionary_batch();
        let batch = message.header_as_record_batch().or_else(|| dictionary?.data());
        let Some(batch) = batch else { return Ok(()) };
        let size = self.decoded_size(&batch, body)?;
        self.check_memory("a compressed batch", size)?;
        if let Some(dictionary) = dictionary {
            let held = self.dictionaries.entry(dictionary.id()).or_default();
            if !dictionary.isDelta() {
                self.all_dictionaries = self.all_dictionaries.saturating_sub(std::mem::take(held));
            }
            *held = held.saturating_add(size);
            self.all_dictionaries = self.all_dictionaries.saturating_add(size);
            self.check_memory("the compressed dictionaries", self.all_dictionaries)?;
        }
        self.total = self.total.saturating_add(size);
        let Limits { chunk_bytes, expansion, .. } = self.limits;
        if self.total > chunk_bytes.max(self.file_size.saturating_mul(expansion.into())) {
            let message = format!(
                "it decodes to more times the size of the file than the limit expansion = {expansion}"
            );
            return Err(over_limit(Limit::Expansion, message));
        }
        Ok(())
    }

    fn check_memory(&self, what: &str, size: u64) -> Result<()> {
        let limit = self.limits.chunk_bytes;
        if size > limit {
            let message = format!("{what} would take {size} bytes, over the limit chunk_bytes = {limit}");
            return Err(over_limit(Limit::ChunkBytes, message));
        }
        Ok(())
    }

    fn decoded_size(&mut self, batch: &RecordBatch, body: u64) -> Result<u64> {
        if batch.compression().is_none() {
            return Ok(0);
        }
        let mut size = 0u64;
        for buffer in batch.buffers().into_iter().flatten() {
            if buffer.length().cast_unsigned() < LENGTH_BYTES {
                continue;
            }
            let length = self.read(body.saturating_add(buffer.offset().cast_unsigned()), LENGTH_BYTES)?;
            // A length of -1 marks a buffer that is stored as it is.
            let length = length.try_into().map_or(0, i64::from_le_bytes);
            size = size.saturating_add(length.try_into().unwrap_or(0));
        }
        Ok(size)
    }

    /// Gives fewer bytes if the file ends first.
    fn read(&mut self, start: u64, length: u64) -> Result<Vec<u8>> {
        let start = start.min(self.file_size);
        self.input.seek_relative(start.cast_signed() - self.position.cast_signed())?;
        let mut bytes = Vec::new();
        self.input.by_ref().take(length).read_to_end(&mut bytes)?;
        self.position = start + bytes.len() as u64;
        Ok(bytes)
    }
}

#[cfg(all(test, feature = "convert"))]
mod tests {
    use std::sync::Arc;

    use arrow_array::types::Int32Type;
    use arrow_array::{ArrayRef, DictionaryArray, Int64Array, RecordBatch};
    use arrow_ipc::CompressionType;
    use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
    use h5lite::Reason;

    use super::*;
    use crate::columnar::ipc;

    /// Writes the columns three times over, as a file and as a stream and with each codec, and reads them.
    #[track_caller]
    fn assert_hits(columns: &[ArrayRef], chunk_bytes: u64, expansion: u32, expected: Option<Limit>) {
        let named = columns.iter().enumerate().map(|(index, column)| (index.to_string(), Arc::clone(column)));
        let batch = RecordBatch::try_from_iter(named).unwrap();
        let mut limits = Limits::default();
        limits.chunk_bytes = chunk_bytes;
        limits.expansion = expansion;
        for codec in [CompressionType::ZSTD, CompressionType::LZ4_FRAME] {
            let options = IpcWriteOptions::default().try_with_compression(Some(codec)).unwrap();
            let [file, stream] = [(); 2].map(|()| tempfile::tempfile().unwrap());
            let schema = batch.schema();
            let mut to_file = FileWriter::try_new_with_options(file, &schema, options.clone()).unwrap();
            let mut to_stream = StreamWriter::try_new_with_options(stream, &schema, options).unwrap();
            for _ in 0..3 {
                to_file.write(&batch).unwrap();
                to_stream.write(&batch).unwrap();
            }
            let (file, stream) = (to_file.into_inner().unwrap(), to_stream.into_inner().unwrap());
            for outcome in [ipc::file(file, limits), ipc::stream(stream, limits)] {
                match (outcome, expected) {
                    (Ok((_, batches)), None) => {
                        assert!(batches.map(Result::unwrap).eq(vec![batch.clone(); 3]))
                    }
                    (Ok(_), Some(limit)) => panic!("{limit:?} was not hit"),
                    (Err(error), _) => assert_eq!(error.reason(), expected.map(Reason::OverLimit)),
                }
            }
        }
    }

    #[test]
    fn the_buffers_of_a_batch_count_together() {
        let zeros: ArrayRef = Arc::new(Int64Array::from(vec![0; 10_000]));
        let columns = [Arc::clone(&zeros), zeros];
        assert_hits(&columns, 170_000, 50_000, None);
        assert_hits(&columns, 150_000, 50_000, Some(Limit::ChunkBytes));
        assert_hits(&columns, 170_000, 2, Some(Limit::Expansion));
    }

    #[test]
    fn the_dictionaries_count_together() {
        let text = "a".repeat(80_000);
        let column: ArrayRef = Arc::new(DictionaryArray::<Int32Type>::from_iter([text.as_str()]));
        let columns = [Arc::clone(&column), column];
        assert_hits(&columns, 170_000, 50_000, None);
        assert_hits(&columns, 150_000, 50_000, Some(Limit::ChunkBytes));
    }
}
