//! A bundle in a ZIP archive, read where it lies.

mod inflate;

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::Arc;

use h5lite::{Limits, Storage};
use rawzip::{CompressionMethod, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder, ZipLocator};

use super::directory::Source;
use super::{Directory, Folder, layout};
use crate::Result;
use crate::error::{ensure, error};
use inflate::Inflated;

const SIGNATURE: &[u8] = b"PK\x03\x04";
/// No deflated stream can be longer than so many times its own size.
const MAX_RATIO: u64 = 1032;

/// A [`Directory`] in a ZIP archive, at its top or in the one folder that has a bundle.
///
/// Nothing is unpacked to a disk. Files may be stored or deflated. As in a [`Folder`], symbolic links are
/// neither listed nor followed.
///
/// ```no_run
/// use labarc_schemas::bundle::{Zipped, verify};
///
/// assert!(verify(Zipped::open("run.zip", h5lite::Limits::default())?)?.is_ok());
/// # Ok::<(), labarc_schemas::Error>(())
/// ```
pub struct Zipped {
    archive: ZipArchive<Bytes>,
    entries: BTreeMap<String, Entry>,
    limits: Limits,
}

struct Entry {
    place: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    is_encrypted: bool,
    size: u64,
    crc: u32,
}

#[derive(Clone)]
struct Bytes {
    storage: Arc<dyn Storage>,
    size: u64,
}

impl ReaderAt for Bytes {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let count = self.size.saturating_sub(offset).min(buffer.len() as u64) as usize;
        if count > 0 {
            self.storage.read_at(offset, &mut buffer[..count])?;
        }
        Ok(count)
    }
}

fn damaged(fault: rawzip::Error) -> crate::Error {
    error!(Corrupt, "the ZIP archive is damaged or cut off: {fault}")
}

impl Zipped {
    /// Whether the file at `path` starts as a ZIP archive does.
    pub fn is_at(path: &Path) -> bool {
        let start = || Source::new(open_file(path)?)?.range(0, SIGNATURE.len() as u64);
        start().is_ok_and(|start| start == SIGNATURE)
    }

    /// Reads the list of files in the archive at `path`.
    ///
    /// # Errors
    ///
    /// As for [`from_storage`](Self::from_storage).
    pub fn open(path: impl AsRef<Path>, limits: Limits) -> Result<Self> {
        Self::from_storage(open_file(path.as_ref())?, limits)
    }

    /// Reads the list of files in an archive that comes from anywhere.
    ///
    /// # Errors
    ///
    /// `Corrupt` if the archive is damaged, `InvalidInput` unless it has exactly one bundle, and `Limit` if
    /// its list is larger than [`Limits::manifest_bytes`].
    pub fn from_storage(storage: Box<dyn Storage>, limits: Limits) -> Result<Self> {
        let bytes = Bytes { size: storage.size()?, storage: storage.into() };
        let size = bytes.size;
        let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let archive =
            ZipLocator::new().locate_in_reader(bytes, &mut buffer, size).map_err(|(_, it)| damaged(it))?;
        let list_bytes = size.saturating_sub(archive.directory_offset());
        let limit = limits.manifest_bytes;
        ensure!(
            list_bytes <= limit,
            Limit(ManifestBytes),
            "its list of files is over the limit manifest_bytes = {limit}"
        );
        let mut all = BTreeMap::new();
        let mut packed_bytes = 0u64;
        let mut records = archive.entries(&mut buffer);
        while let Some(record) = records.next_entry().map_err(damaged)? {
            // Some Windows programs write backslashes.
            let path = String::from_utf8_lossy(record.file_path().as_bytes()).replace('\\', "/");
            let path = path.trim_start_matches("./");
            if path.ends_with('/') || record.mode().is_symlink() || path.starts_with("__MACOSX/") {
                continue;
            }
            ensure!(layout::stays_inside(path), Corrupt, "the path {path:?} leads outside the archive");
            let packed = record.compressed_size_hint();
            let entry = Entry {
                place: record.wayfinder(),
                method: record.compression_method(),
                is_encrypted: record.flags().is_encrypted(),
                size: record.uncompressed_size_hint(),
                crc: record.crc32(),
            };
            // Files that share their bytes would make a small archive endless work.
            packed_bytes = packed_bytes.saturating_add(packed);
            let is_possible =
                entry.size <= packed.saturating_mul(MAX_RATIO) || entry.method != CompressionMethod::DEFLATE;
            ensure!(
                packed_bytes <= size && is_possible,
                Corrupt,
                "{path} claims more bytes than the archive can have"
            );
            ensure!(all.insert(path.to_owned(), entry).is_none(), Corrupt, "the archive has {path} twice");
        }
        let root = root_of(&all)?;
        let within = |(path, entry): (String, Entry)| Some((path.strip_prefix(&root)?.to_owned(), entry));
        Ok(Self { entries: all.into_iter().filter_map(within).collect(), archive, limits })
    }

    fn open_entry(&self, entry: &Entry) -> Result<Box<dyn Storage>> {
        ensure!(!entry.is_encrypted, Unsupported, "it is encrypted; unpack the archive first");
        let (start, end) = self.archive.get_entry(entry.place).map_err(damaged)?.compressed_data_range();
        let bytes = self.archive.get_ref();
        ensure!(start <= end && end <= bytes.size, Truncated, "it lies beyond the end of the archive");
        let packed = Packed { storage: Arc::clone(&bytes.storage), start, size: end - start };
        match entry.method {
            CompressionMethod::STORE if packed.size == entry.size => Ok(Box::new(packed)),
            CompressionMethod::STORE => Err(error!(Corrupt, "the archive gives it two sizes")),
            CompressionMethod::DEFLATE => Ok(Box::new(Inflated::new(packed, entry.size, entry.crc))),
            other => Err(error!(
                Unsupported,
                "it is compressed with {other}, not deflated; unpack the archive first"
            )),
        }
    }
}

fn open_file(path: &Path) -> Result<Box<dyn Storage>> {
    Ok(Folder::new("").open_at(path)?)
}

/// The folder of the one bundle, which is empty or ends with `/`.
fn root_of(entries: &BTreeMap<String, Entry>) -> Result<String> {
    let folder_of = |path: &String, name: &str| {
        path.strip_suffix(name).filter(|folder| folder.is_empty() || folder.ends_with('/')).map(str::to_owned)
    };
    // Other programs write a `manifest.json` too, so it counts only where there is no database.
    for names in [&[layout::EVENTS, layout::STATUS][..], &[layout::MANIFEST]] {
        let mut roots =
            Vec::from_iter(entries.keys().flat_map(|path| names.iter().filter_map(|it| folder_of(path, it))));
        roots.sort();
        // A bundle may keep a damaged database in a folder of its own.
        roots.dedup_by(|inner, outer| inner.starts_with(outer.as_str()));
        match &roots[..] {
            [] => {}
            [root] => return Ok(root.clone()),
            [first, second, ..] => {
                return Err(error!(
                    InvalidInput,
                    "it has several runs, such as {first} and {second}; unpack it, or zip each alone"
                ));
            }
        }
    }
    Err(error!(InvalidInput, "a ZIP archive, but with no run bundle in it"))
}

impl Directory for Zipped {
    fn files(&self) -> io::Result<Vec<(String, u64)>> {
        Ok(self.entries.iter().map(|(path, entry)| (path.clone(), entry.size)).collect())
    }

    fn open(&self, path: &str) -> io::Result<Box<dyn Storage>> {
        let entry = self.entries.get(path).ok_or(io::ErrorKind::NotFound)?;
        // A database is read whole, so a small archive must not make it larger than memory.
        let limit = self.limits.chunk_bytes.max(self.archive.get_ref().size);
        if path.contains(".sqlite") && entry.size > limit {
            return Err(io::Error::other(error!(
                Limit(ChunkBytes),
                "it unpacks to more than the limit chunk_bytes = {limit}"
            )));
        }
        self.open_entry(entry).map_err(io::Error::other)
    }

    fn limits(&self) -> Limits {
        self.limits
    }
}

/// The bytes of one file, as the archive has them.
struct Packed {
    storage: Arc<dyn Storage>,
    start: u64,
    size: u64,
}

impl Storage for Packed {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if offset.checked_add(buffer.len() as u64).is_none_or(|end| end > self.size) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.storage.read_at(self.start + offset, buffer)
    }
}
