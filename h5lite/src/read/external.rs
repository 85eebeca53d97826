//! External storage: the elements of a contiguous dataset in raw files of their own.

use std::ops::Range;

use super::array::Array;
use super::guards::RepeatGuard;
use super::source::Source;
use super::symbol_table::Names;
use crate::error::{Error, Result, ensure};
use crate::format::message::external::ExternalFiles;
use crate::storage::Storage;

#[derive(Clone)]
pub(crate) struct ExternalFile {
    pub(crate) name: String,
    /// Where its share starts in that file.
    pub(crate) offset: u64,
    /// Which bytes of the dataset it holds.
    pub(crate) share: Range<u64>,
}

pub(super) fn open(source: &Source, message: &ExternalFiles, needed: u64) -> Result<Vec<ExternalFile>> {
    let names = Names::open(source, message.heap)?;
    let mut files = Vec::new();
    let mut end = 0u64;
    let mut repeat_guard = RepeatGuard::new(source);
    for segment in &message.segments {
        let name = String::from_utf8_lossy(&names.get(segment.name)?).into_owned();
        repeat_guard.count_bytes(name.len())?;
        let share = end..end.saturating_add(segment.size.unwrap_or(u64::MAX));
        end = share.end;
        files.push(ExternalFile { name, offset: segment.offset, share });
    }
    ensure!(end >= needed, Corrupt, "its external files have room for {end} of {needed} bytes");
    Ok(files)
}

/// The files that one read needs, opened.
pub(super) struct OpenFiles<'a> {
    array: &'a Array,
    /// Each with how many bytes of its share exist.
    files: Vec<(&'a ExternalFile, Box<dyn Storage>, u64)>,
}

impl<'a> OpenFiles<'a> {
    pub(super) fn new(array: &'a Array, files: &'a [ExternalFile], span: Range<u64>) -> Result<Self> {
        let needed = files.iter().filter(|file| file.share.start < span.end && span.start < file.share.end);
        let open = |file: &'a ExternalFile| {
            let storage = array.source.storage.open_named(&file.name)?;
            let present = storage.size()?.saturating_sub(file.offset).min(file.share.end - file.share.start);
            Ok((file, storage, present))
        };
        Ok(Self { array, files: needed.map(open).collect::<Result<_>>()? })
    }

    pub(super) fn bytes_present(&self) -> u64 {
        self.files.iter().fold(0, |sum, (_, _, present)| sum.saturating_add(*present))
    }

    pub(super) fn gaps(&self) -> Vec<String> {
        let mut gaps = Vec::new();
        for (file, _, present) in &self.files {
            if file.share.start + present < file.share.end.min(self.array.size()) {
                gaps.push(format!("the external file {:?} is too short", file.name));
            }
        }
        gaps
    }

    /// As in libhdf5, what lies beyond the end of a file reads as zeros.
    pub(super) fn read_at(&self, start: u64, buffer: &mut [u8]) -> Result<()> {
        let end = start + buffer.len() as u64;
        for (file, storage, present) in &self.files {
            let from = start.max(file.share.start);
            let to = end.min(file.share.end);
            if from >= to {
                continue;
            }
            let within = from - file.share.start;
            let piece = &mut buffer[(from - start) as usize..(to - start) as usize];
            let (stored, missing) =
                piece.split_at_mut(present.saturating_sub(within).min(to - from) as usize);
            if !stored.is_empty() {
                let in_file = |cause| Error::from(cause).context(format_args!("in {:?}", file.name));
                storage.read_at(file.offset + within, stored).map_err(in_file)?;
            }
            if !missing.is_empty() {
                missing.fill(0);
                let message =
                    format_args!("the external file {:?} is too short; the rest reads as zeros", file.name);
                self.array.source.warn("short-external-file", &self.array.path, message);
            }
        }
        Ok(())
    }
}
