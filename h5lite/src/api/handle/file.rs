//! The handle of a whole file.

use std::ops::Deref;
use std::path::PathBuf;

use super::group::GroupHandle;
use super::object::ObjectHandle;
use super::state::{OpenFile, State};
use crate::api::file::File;
use crate::api::reference::Reference;
use crate::api::writer::Writer;
use crate::error::{Result, error};
use crate::finding::Finding;
use crate::parallel::lock;
use crate::read::node::ObjectKind;
use crate::write::graph::ROOT;

/// An open file that can be read and written from many places and threads at once. It stands for its root
/// group too.
///
/// Make one from a [`Writer`], or from a [`File`] to only read. All its handles see every change at once.
/// Other programs see them, and they are durable, after [`commit`](Self::commit) or [`close`](Self::close).
/// **Dropping the last handle discards** the changes since the last commit.
///
/// # Errors
///
/// Besides what its own section lists, a method of any handle can fail with:
///
/// - `InvalidInput` with the reason `Closed` once the file is closed.
/// - `InvalidInput` with `ReadOnly` if it would change a file that is only read, or one that an external
///   link has led to.
/// - The errors of [every method of `Writer`](Writer#errors).
///
/// # Examples
///
/// ```
/// use h5lite::{DatasetSpec, FileHandle, Writer};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("run.h5");
/// let file = FileHandle::from(Writer::create(&path)?);
/// let counts = file.create_dataset("entry/counts", &DatasetSpec::of::<u32>(&[3]))?;
/// for channel in [2, 0, 2] {
///     let count: u32 = counts.slice(channel)?.read_scalar()?;
///     counts.write_slice(channel, &[count + 1])?;
/// }
/// file.rename("entry", "run_1")?;
/// file.commit()?;
/// assert_eq!(counts.read::<u32>()?, [1, 0, 2]);
/// assert_eq!(counts, file.dataset("run_1/counts")?);
/// file.close()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FileHandle(pub(super) GroupHandle);

impl From<Writer> for FileHandle {
    fn from(writer: Writer) -> Self {
        let state = State::new(OpenFile::writing(writer));
        Self(GroupHandle(ObjectHandle::own(state, ROOT, ObjectKind::Group, None)))
    }
}

impl From<File> for FileHandle {
    fn from(file: File) -> Self {
        let mut open = OpenFile::default();
        let place = open.fix(&file.node);
        Self(GroupHandle(ObjectHandle::fixed(State::new(open), place, ObjectKind::Group, "/")))
    }
}

impl FileHandle {
    /// Makes all changes visible to other programs and durable, or none of them.
    ///
    /// # Errors
    ///
    /// As for [`Writer::commit`].
    pub fn commit(&self) -> Result<()> {
        self.edit(Writer::commit)
    }

    /// Commits, and gives up the file for all its handles. Closing it again does nothing.
    ///
    /// A [`View`](crate::View) that is still alive can still be read, and holds the file as a reader does.
    ///
    /// # Errors
    ///
    /// As for [`Writer::close`]. The file is closed even then, and holds its last commit.
    pub fn close(&self) -> Result<()> {
        self.state.close(Writer::close)
    }

    /// Gives up the file like [`close`](Self::close), but without the changes since the last commit.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if it is called from within [`edit`](ObjectHandle::edit).
    pub fn discard(&self) -> Result<()> {
        self.state.close(|_| Ok(()))
    }

    /// Whether the file is open, and was made from a [`Writer`].
    pub fn is_writable(&self) -> bool {
        self.state.with(|file| Ok(file.writer.is_some())).unwrap_or(false)
    }

    /// The object that a reference of this file leads to, wherever it has moved since the reference was read.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `NullReference` if it is null, and with `MissingObject` if its target has
    /// been removed. `InvalidInput` if it was read from another file than the one that is being written.
    pub fn dereference(&self, reference: &Reference) -> Result<ObjectHandle> {
        self.state.with(|file| {
            if file.writer.is_some() {
                let id = reference.object_in(file.editor()?)?;
                return self.open_own(file, id);
            }
            let read = File::new(&file.read_only[0])?;
            let object = read.dereference(reference)?;
            Ok(self.open_fixed(file, &object.node, object.path()))
        })
    }

    /// Where the file lies that an external link of this file calls `name`. It is not kept open.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingFile` if there is none, `Denied` if it lies outside the folders that
    /// may be opened, and `Unsupported` if this file is not on a disk.
    pub fn linked_path(&self, name: &str) -> Result<PathBuf> {
        self.state.with(|file| {
            let linked = file.source().storage.open_named(name)?;
            Ok(linked.path().ok_or_else(|| error!(Unsupported, "{name:?} is not on a disk"))?.to_owned())
        })
    }

    /// As for [`File::warnings`].
    ///
    /// # Errors
    ///
    /// Those of [every method](FileHandle#errors).
    pub fn warnings(&self) -> Result<Vec<Finding>> {
        self.state.with(|file| Ok(lock(&file.source().shared.warnings).iter().cloned().collect()))
    }

    /// The file as of the last commit, for all that only [`File`] offers, such as checks and walks.
    ///
    /// # Errors
    ///
    /// As for [`Writer::snapshot`].
    pub fn snapshot(&self) -> Result<File> {
        self.state.with(|file| match &file.writer {
            Some(writer) => writer.snapshot(),
            None => File::new(&file.read_only[0]),
        })
    }
}

impl Deref for FileHandle {
    type Target = GroupHandle;

    fn deref(&self) -> &GroupHandle {
        &self.0
    }
}
