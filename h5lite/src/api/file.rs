//! Opening a file, and what concerns it as a whole.

use std::fmt;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

use super::group::Group;
use super::object::Object;
use super::reference::Reference;
use super::walk::FirstPaths;
use crate::error::{ErrorKind, Result, error};
use crate::filter::Filter;
use crate::filter::pipeline::Registry;
use crate::finding::Finding;
use crate::limits::Limits;
use crate::names::escape_name;
use crate::parallel::{Pool, lock};
use crate::read::node::Node;
use crate::read::orphans;
use crate::read::refresh::Location;
use crate::read::source::{Shared, Source};
use crate::storage::{Disk, Memory, Storage};

/// Settings for opening a file.
#[derive(Clone, Default)]
#[must_use]
pub struct OpenOptions {
    limits: Limits,
    filters: Registry,
    pool: Pool,
    chunk_cache_bytes: Option<u64>,
    pub(crate) allowed_folders: Vec<PathBuf>,
}

impl OpenOptions {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the bounds on what the file may ask for.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Decodes the filter with the number `id` by `filter`, even if one is built in.
    pub fn filter(mut self, id: u16, filter: impl Filter + 'static) -> Self {
        self.filters.insert(id, Arc::new(filter));
        self
    }

    /// How much memory decoded chunks may take, so that a loop over small slices decodes each only once.
    /// The default is 64 MiB, and zero keeps none.
    ///
    /// All handles and threads of a file share this cache, and so do the files that it names. Reads that
    /// take most of their chunks go past it. One chunk that is larger than the whole cache is kept besides.
    /// If the same chunks have to be decoded again and again, the file gets the
    /// [warning](File::warnings) `slow-reads`.
    ///
    /// # Examples
    ///
    /// ```
    /// # let memory = h5lite::MemoryFile::new();
    /// # let mut writer = h5lite::WriteOptions::new().create_in(memory.clone())?;
    /// # let spec = h5lite::DatasetSpec::of::<u8>(&[100]).chunks(&[100]);
    /// # writer.create_dataset("counts", &spec.compression(h5lite::Compression::Deflate(1)))?;
    /// # writer.write("counts", &[7u8; 100])?;
    /// # writer.close()?;
    /// let file = h5lite::OpenOptions::new().chunk_cache(1 << 30).open_storage(memory)?;
    /// let counts = file.dataset("counts")?;
    /// counts.slice(0)?.read::<u8>()?;
    /// let bytes_read = file.bytes_read();
    /// assert_eq!(counts.slice(1)?.read::<u8>()?, [7]);
    /// assert_eq!(file.bytes_read(), bytes_read);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn chunk_cache(mut self, bytes: u64) -> Self {
        self.chunk_cache_bytes = Some(bytes);
        self
    }

    /// How many threads decode and encode chunks. With 1, the calling thread does all the work. With 0,
    /// the default, it goes to the rayon pool that the caller runs in, or else to rayon's global one.
    ///
    /// The threads start when they are first needed, and all files that are opened with these options share
    /// them. A writer gets them through [`WriteOptions::reading`](crate::WriteOptions::reading). Without
    /// the feature `threads`, this does nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// let options = h5lite::OpenOptions::new().threads(2);
    /// let mut writer = h5lite::WriteOptions::new().reading(options).create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset_from("counts", &[3u16, 1, 4])?;
    /// writer.commit()?;
    /// assert_eq!(writer.snapshot()?.dataset("counts")?.len(), 3);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn threads(mut self, count: usize) -> Self {
        self.pool = Pool::of(count);
        self
    }

    /// Like [`threads`](Self::threads), with a pool of your own.
    #[cfg(feature = "threads")]
    pub fn thread_pool(mut self, pool: Arc<rayon::ThreadPool>) -> Self {
        self.pool = Pool::Given(pool);
        self
    }

    /// Lets external links, external storage and virtual datasets lead to files below `folder`,
    /// and looks for them there too. Otherwise they must lie below the folder of the file that
    /// names them.
    pub fn allow_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.allowed_folders.push(folder.into());
        self
    }

    /// Opens a file on disk for reading. Nothing is written or left behind.
    ///
    /// On Linux, libhdf5 cannot open the file for writing until the last handle to it is dropped. A
    /// [`Writer`](crate::Writer) can. If libhdf5 is writing already, there is a [warning](File::warnings).
    ///
    /// # Errors
    ///
    /// As for [`File::open`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<File> {
        let disk = self.open_disk(path.as_ref())?;
        File::new(&Source::open(Arc::new(disk), self.shared_at(path.as_ref())?, None)?)
    }

    /// Like [`open_storage`](Self::open_storage), but if the root group is lost, all of the file is searched
    /// for objects. They become the members of a new root, named by address, with the warning `lost-root`.
    ///
    /// What a dead writer stored after its last flush is searched too, with the warning `unflushed-objects`.
    ///
    /// # Errors
    ///
    /// As for [`File::from_bytes`], except that a damaged root group is an error only if the search finds
    /// nothing.
    pub fn salvage_storage(&self, storage: impl Storage + 'static) -> Result<File> {
        let source = Source::open(Arc::new(storage), self.shared(), None)?;
        match File::new(&source) {
            Ok(file) if source.superblock.is_marked_open => {
                let Some(found) = orphans::with_unflushed_objects(&file.node)? else { return Ok(file) };
                let message = "objects that its writer stored after the last flush are named by address, as their \
                               names are lost; their latest values may be missing";
                found.warn("unflushed-objects", "/", message);
                File::new(&found)
            }
            Err(cause) if cause.kind() != ErrorKind::Io => {
                let Some(found) = orphans::with_new_root(&source)? else { return Err(cause) };
                let loss = "its attributes and the names of its members are lost, and those are named by address; \
                            if the file was ever edited, some may be old versions in whose place other values lie now";
                found.warn("lost-root", "/", format_args!("{}; {loss}", cause.detail()));
                File::new(&found)
            }
            outcome => outcome,
        }
    }

    /// Like [`salvage_storage`](Self::salvage_storage), for a file on disk.
    ///
    /// # Errors
    ///
    /// As for [`File::open`], except that a damaged root group is an error only if the search finds nothing.
    pub fn salvage(&self, path: impl AsRef<Path>) -> Result<File> {
        self.salvage_storage(self.open_disk(path.as_ref())?)
    }

    /// Opens a file that is in memory.
    ///
    /// # Errors
    ///
    /// As for [`File::from_bytes`].
    pub fn open_bytes(&self, bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<File> {
        self.open_storage(Memory(bytes))
    }

    /// Opens a file in any storage.
    ///
    /// # Errors
    ///
    /// As for [`File::from_bytes`], and whatever the storage reports.
    pub fn open_storage(&self, storage: impl Storage + 'static) -> Result<File> {
        File::new(&Source::open(Arc::new(storage), self.shared(), None)?)
    }

    fn open_disk(&self, path: &Path) -> Result<Disk> {
        Ok(Disk::open(path, self.allowed_folders.as_slice().into())?)
    }

    /// For a file on disk, which can be opened again.
    pub(crate) fn shared_at(&self, path: &Path) -> Result<Arc<Shared>> {
        let shared = self.shared();
        let allowed_folders = self.allowed_folders.as_slice().into();
        let path = std::path::absolute(path)?;
        shared.location.get_or_init(|| Location { path, allowed_folders });
        Ok(shared)
    }

    pub(crate) fn shared(&self) -> Arc<Shared> {
        Arc::new(Shared {
            limits: self.limits,
            filters: self.filters.clone(),
            pool: self.pool.clone(),
            chunk_cache_bytes: self.chunk_cache_bytes,
            ..Shared::default()
        })
    }
}

/// An HDF5 file, open for reading. It dereferences to its root [`Group`].
///
/// Like every handle, it is cheap to clone and can be used from many threads at once.
#[derive(Clone)]
pub struct File {
    root: Group,
    first_paths: Arc<OnceLock<FirstPaths>>,
}

impl File {
    /// Opens a file on disk with the default [`OpenOptions`].
    ///
    /// # Errors
    ///
    /// - `NotFound` with the reason `MissingFile` if there is no such file.
    /// - `Io` if it is not a regular file, or the system refuses to open it.
    /// - `NotHdf5` if it has no HDF5 signature.
    /// - A [read error](ErrorKind) if the superblock or the root group cannot be read.
    ///
    /// # Examples
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("run.h5");
    /// # h5lite::Writer::create(&path)?.close()?;
    /// let file = h5lite::File::open(&path)?;
    /// assert!(file.links()?.is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(path)
    }

    /// Opens a file that is in memory with the default [`OpenOptions`].
    ///
    /// # Errors
    ///
    /// `NotHdf5` if there is no HDF5 signature, and a [read error](ErrorKind) if the superblock or the root
    /// group cannot be read.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        OpenOptions::new().open_bytes(bytes)
    }

    pub(crate) fn new(source: &Arc<Source>) -> Result<Self> {
        let node = Node::root(source).map_err(|error| {
            let cut = source.truncation().map(|cut| format!("{cut}, and ")).unwrap_or_default();
            source.locate(error.context(format_args!("{cut}the root group cannot be read")), "/")
        })?;
        Ok(Self { root: Object::new(node, "/".to_owned()).into_group()?, first_paths: Arc::default() })
    }

    /// Goes on to the latest commit, or to what a SWMR writer of libhdf5 has flushed last. Groups and
    /// datasets that were opened before, and clones of this file, keep what they had: open them again.
    ///
    /// A file on disk is opened by its name again, so this also follows one that was replaced. If h5lite
    /// wrote it last, it then no longer keeps a writer from reusing the space of later commits, nor libhdf5
    /// from opening it to write. After libhdf5 has, reads fail with `Locked` until the next refresh.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open). The file then keeps what it had.
    ///
    /// # Examples
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("log.h5");
    /// let mut writer = h5lite::Writer::create(&path)?;
    /// writer.create_dataset("log", &h5lite::DatasetSpec::of::<f64>(&[0]).appendable())?;
    /// writer.commit()?;
    /// let mut file = h5lite::File::open(&path)?;
    /// writer.append("log", &[21.5])?;
    /// writer.commit()?;
    /// assert_eq!(file.dataset("log")?.len(), 0);
    /// file.refresh()?;
    /// assert_eq!(file.dataset("log")?.read::<f64>()?, [21.5]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn refresh(&mut self) -> Result<()> {
        *self = Self::new(&self.source().latest()?)?;
        Ok(())
    }

    pub(crate) fn source(&self) -> &Arc<Source> {
        &self.root.node.source
    }

    /// The length of the file in bytes, when it was opened or a read last found that it had grown.
    pub fn size(&self) -> u64 {
        self.source().size()
    }

    /// The version of the superblock, from 0 to 3.
    pub fn superblock_version(&self) -> u8 {
        self.source().superblock.version
    }

    /// How many bytes come before the HDF5 data, for other programs to use.
    pub fn user_block_size(&self) -> u64 {
        self.source().superblock.base
    }

    /// The bytes that come before the HDF5 data.
    ///
    /// # Errors
    ///
    /// `Limit` if they are more than [`Limits::metadata_bytes`], and `Io` or `Truncated` if the storage
    /// fails.
    pub fn user_block(&self) -> Result<Vec<u8>> {
        self.source().check_metadata_size(self.user_block_size())?;
        let mut bytes = crate::buffer::zeroed(self.user_block_size())?;
        self.source().storage.read_at(0, &mut bytes)?;
        Ok(bytes)
    }

    /// What was doubtful in everything read so far, such as the mark of a dead writer or a missing
    /// source of a virtual dataset.
    pub fn warnings(&self) -> Vec<Finding> {
        lock(&self.source().shared.warnings).iter().cloned().collect()
    }

    /// The names of the other HDF5 files that its external links and virtual datasets have led to so far.
    /// After [`verify`](Self::verify), those are all that exist.
    pub fn linked_files(&self) -> Vec<String> {
        lock(&self.source().linked_files).iter().map(|name| escape_name(name).into_owned()).collect()
    }

    /// How many bytes were read so far, from this file and the HDF5 files that it names.
    /// Another thread can watch it to show progress.
    pub fn bytes_read(&self) -> u64 {
        self.source().shared.bytes_read.load(Ordering::Relaxed)
    }

    /// Opens the object that a reference from this file points at. Its path reads `#` and its address.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `NullReference` for the null reference, and otherwise as for
    /// [`Group::object`].
    pub fn dereference(&self, reference: &Reference) -> Result<Object> {
        if let Some(path) = reference.path() {
            return self.object(path);
        }
        let target =
            reference.target().ok_or_else(|| error!(NotFound(NullReference), "the reference is null"))?;
        let source = match &target.file {
            Some(name) => &self.source().named_file(name)?,
            None => self.source(),
        };
        let address = reference.address_in(self.source())?;
        let path = format!("#{address}");
        let node = Node::read(source, address).map_err(|error| source.locate(error, &path))?;
        Ok(Object::new(node, path))
    }

    /// The first path in a [walk](Group::walk) of the object that a reference points at. `None` if
    /// the reference is null, dangles or leads to another file. The first call walks the whole file.
    pub fn path_of(&self, reference: &Reference) -> Option<String> {
        let address = reference.address_in(self.source()).ok().filter(|_| reference.file().is_none())?;
        Some(escape_name(&self.first_paths().get(address)?).into_owned())
    }

    pub(crate) fn first_paths(&self) -> &FirstPaths {
        self.first_paths.get_or_init(|| self.root.walk().into_first_paths())
    }
}

impl Deref for File {
    type Target = Group;

    fn deref(&self) -> &Group {
        &self.root
    }
}

impl fmt::Debug for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("File").field("size", &self.size()).finish_non_exhaustive()
    }
}
