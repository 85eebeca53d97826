//! Creating and editing a file, in commits.

#[cfg(feature = "ndarray")]
mod arrays;
mod chunks;
mod create;
mod data;
mod points;
mod references;
mod scales;

use std::path::Path;

use self::data::{Bytes, append, expect_count, write};
use super::file::File;
use super::object::Object;
use super::selection::{IntoSelection, Selection};
use super::slot::encode;
use super::spec::DatasetSpec;
use super::storable::Storable;
use super::write_options::{WarningHandler, WriteOptions};
use crate::datatype::Datatype;
use crate::error::{ErrorKind, Result, ensure};
use crate::finding::Finding;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::link::Target;
use crate::read::links::components;
use crate::read::node::ObjectKind;
use crate::read::open::read_superblock;
use crate::storage::Claim;
use crate::write::attributes::NewAttribute;
use crate::write::copy_options::CopyOptions;
use crate::write::editor::Editor;
use crate::write::graph::{HeldIn, Id};
use crate::write::open::expect_unmarked;
use crate::write::space::AfterCommit;

/// Creates or edits one file, and can be killed at any moment.
///
/// Changes become visible and durable all at once, at [`commit`](Self::commit) or
/// [`close`](Self::close). **Dropping the writer discards** those since the last commit. Whatever
/// happens, the file opens in libhdf5 without repair and holds the last commit that returned.
///
/// Paths start at the root and pass through soft links. Missing groups on the way to a new name
/// are created. A call that is refused changes nothing. After one that fails halfway, as on a full
/// disk, every further call fails too, so that half a change cannot be committed.
///
/// # Errors
///
/// Besides what its own section lists, a method that takes a path can fail with:
///
/// - `NotFound` with the reason `MissingObject` if a path that must exist leads nowhere.
/// - `InvalidInput` with `WrongObjectKind` if it needs a dataset and finds a group, or the like.
/// - `Unsupported` if the path leads through an external link, or the object cannot be changed safely.
/// - `Io` if the storage fails, or an earlier change failed halfway.
/// - A [read error](ErrorKind) if what it has to read of the file cannot be read.
pub struct Writer {
    // Fields are dropped in order. The editor comes first, so that it tidies up while the claim still locks
    // the file.
    pub(super) editor: Editor,
    claim: Option<Claim>,
    on_warning: Option<WarningHandler>,
}

impl Writer {
    /// Starts a new file with the default [`WriteOptions`]. It is an error if the file exists.
    ///
    /// # Errors
    ///
    /// - `AlreadyExists` with the reason `FileExists` if the name is taken.
    /// - `NotFound` with `MissingFile` if its folder is missing.
    /// - `Locked` if another writer is creating the same file.
    /// - `Io` if the system refuses.
    ///
    /// # Examples
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("run.h5");
    /// let writer = h5lite::Writer::create(&path)?;
    /// assert!(!path.exists());
    /// writer.close()?;
    /// assert!(path.exists());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        WriteOptions::new().create(path)
    }

    /// Opens a file to edit it, with the default [`WriteOptions`].
    ///
    /// # Errors
    ///
    /// - Those of [`File::open`].
    /// - `Locked` if another program has the file open, with the reason `WriterMark` if a writer has marked
    ///   it.
    /// - `Unsupported` if it cannot be edited safely, like one of a family of files.
    /// - A [read error](ErrorKind) if any of the metadata that says where objects are used cannot be read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        WriteOptions::new().open(path)
    }

    pub(super) fn new(editor: Editor, on_warning: Option<WarningHandler>) -> Self {
        Self { editor, claim: None, on_warning }
    }

    pub(super) fn with_warnings(mut self, warnings: Vec<Finding>) -> Self {
        self.editor.warnings.extend(warnings);
        self
    }

    pub(super) fn with_claim(self, claim: Claim) -> Self {
        Self { claim: Some(claim), ..self }
    }

    /// Refuses to replace a file that another writer has marked, as that writer would go on writing to a file
    /// without a name.
    pub(super) fn expect_replaceable(&self) -> Result<()> {
        if !self.editor.preferences.writer_is_dead
            && let Some(claim) = &self.claim
            && let Some(replaced) = claim.replaced()?
            && let Ok(superblock) = read_superblock(&replaced)
        {
            expect_unmarked(&superblock)?;
        }
        Ok(())
    }

    /// The hidden name that a new file has on disk until its first commit. Dropping the writer removes
    /// that file; a program that ends on a signal can do so itself.
    pub fn hidden_path(&self) -> Option<&Path> {
        self.claim.as_ref()?.hidden_path()
    }

    /// Makes all changes visible and durable, or none of them.
    ///
    /// # Errors
    ///
    /// - `Io` if the storage fails, or an earlier change failed halfway.
    /// - `Locked` if another program has changed the file in the meantime.
    /// - `AlreadyExists` with the reason `FileExists` if another program has taken the name of a new file.
    /// - `InvalidInput` if a netCDF dimension that is in use was [unlinked](Self::unlink).
    /// - `Unsupported` if the changes do not fit the file's format, as when its addresses are too short.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.commit()?;
    /// writer.create_group("entry")?;
    /// assert!(writer.snapshot()?.link("entry")?.is_none());
    /// writer.commit()?;
    /// assert!(writer.snapshot()?.link("entry")?.is_some());
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn commit(&mut self) -> Result<()> {
        self.finish(AfterCommit::KeepWriting)
    }

    /// Commits, and gives up the file.
    ///
    /// # Errors
    ///
    /// As for [`commit`](Self::commit).
    pub fn close(mut self) -> Result<()> {
        self.finish(AfterCommit::Close)
    }

    fn finish(&mut self, after: AfterCommit) -> Result<()> {
        self.editor.check_usable()?;
        self.editor.commit(after)?;
        self.expect_replaceable()?;
        if let Some(claim) = &mut self.claim {
            claim.publish()?;
        }
        for warning in self.editor.warnings.drain(..) {
            if let Some(handler) = &self.on_warning {
                handler(&warning);
            }
        }
        Ok(())
    }

    /// The file as of the last commit. Later commits do not change what it reads.
    ///
    /// # Errors
    ///
    /// `NotFound` before the first commit of a new file, and a [read error](ErrorKind) if the root group
    /// cannot be read.
    pub fn snapshot(&self) -> Result<File> {
        let source = &self.editor.space.committed;
        ensure!(source.size() > 0, NotFound, "nothing has been committed yet");
        File::new(source)
    }

    /// Runs an operation on `path`, and names that in its error.
    fn with_path<T>(
        &mut self,
        path: impl AsRef<[u8]>,
        work: impl FnOnce(&mut Editor, &[u8]) -> Result<T>,
    ) -> Result<T> {
        self.editor.check_usable()?;
        work(&mut self.editor, path.as_ref())
            .map_err(|error| error.in_object(&self.editor.shown_path(path.as_ref())))
    }

    /// Runs an operation on the object at `path`.
    fn with_object<T>(
        &mut self,
        path: impl AsRef<[u8]>,
        work: impl FnOnce(&mut Editor, Id) -> Result<T>,
    ) -> Result<T> {
        self.with_path(path, |editor, path| {
            let id = editor.resolve(path)?;
            work(editor, id)
        })
    }

    /// Whether `path` is taken, even if only by a link that leads nowhere. Uncommitted changes count.
    ///
    /// # Errors
    ///
    /// Those of [every method](Self#errors), except that `NotFound` becomes `false`.
    pub fn exists(&mut self, path: impl AsRef<[u8]>) -> Result<bool> {
        self.with_path(path, |editor, path| {
            let is_root = components(path).next().is_none();
            if is_root {
                return Ok(true);
            }
            match editor.resolve_link(path) {
                Ok(_) => Ok(true),
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
                Err(error) => Err(error),
            }
        })
    }

    /// The shape of a dataset. Uncommitted changes count.
    ///
    /// # Errors
    ///
    /// Those of [every method](Self#errors).
    pub fn shape(&mut self, path: impl AsRef<[u8]>) -> Result<Vec<u64>> {
        self.with_object(path, |editor, id| Ok(editor.describe(id)?.1.shape))
    }

    /// The type of a dataset's elements, or the one that a committed datatype defines.
    ///
    /// # Errors
    ///
    /// Those of [every method](Self#errors).
    pub fn datatype(&mut self, path: impl AsRef<[u8]>) -> Result<Datatype> {
        self.with_object(path, |editor, id| match editor.kind(id)? {
            ObjectKind::Datatype => editor.defined_type(id),
            _ => Ok(editor.describe(id)?.0),
        })
    }

    /// Creates a group. It is an error if the name is taken.
    ///
    /// # Errors
    ///
    /// `AlreadyExists` with the reason `LinkExists` if the name is taken, and `InvalidInput` if it holds a
    /// NUL.
    pub fn create_group(&mut self, path: impl AsRef<[u8]>) -> Result<()> {
        self.with_path(path, Editor::create_group)
    }

    /// Creates a group unless there is one already.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `WrongObjectKind` if another kind of object has the name.
    pub fn require_group(&mut self, path: impl AsRef<[u8]>) -> Result<()> {
        if self.exists(&path)? {
            self.with_object(path, |editor, id| editor.kind(id)?.expect(ObjectKind::Group))
        } else {
            self.create_group(path)
        }
    }

    /// Creates a dataset whose elements read as the fill value until they are written.
    ///
    /// # Errors
    ///
    /// - `AlreadyExists` with the reason `LinkExists` if the name is taken.
    /// - `InvalidInput` if the parts of `spec` do not fit each other, or a level of compression does not
    ///   exist.
    /// - `Conversion` if the fill value does not fit the type.
    /// - `Unsupported` if this build lacks the codec.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// let spec = h5lite::DatasetSpec::of::<i32>(&[3]).fill_value(-1);
    /// writer.create_dataset("entry/flags", &spec)?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("entry/flags")?.read::<i32>()?, [-1, -1, -1]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn create_dataset(&mut self, path: impl AsRef<[u8]>, spec: &DatasetSpec) -> Result<()> {
        self.create_with(path, spec, |_, _| Ok(()))
    }

    /// Creates a contiguous dataset with one axis that holds `values`.
    ///
    /// # Errors
    ///
    /// As for [`create_dataset`](Self::create_dataset) and [`write`](Self::write).
    pub fn create_dataset_from<T: Storable>(&mut self, path: impl AsRef<[u8]>, values: &[T]) -> Result<()> {
        let spec = DatasetSpec::of::<T>(&[values.len() as u64]);
        self.create_with(path, &spec, |editor, id| write(editor, id, &Selection::default(), values))
    }

    fn create_with(
        &mut self,
        path: impl AsRef<[u8]>,
        spec: &DatasetSpec,
        fill: impl FnOnce(&mut Editor, Id) -> Result<()>,
    ) -> Result<()> {
        self.with_path(path, |editor, path| {
            let free_name = editor.free_name(path)?;
            let id = editor.new_id()?;
            let committed_type = spec.start(editor, id)?;
            fill(editor, id)?;
            editor.link_object(free_name, id)?;
            committed_type.map_or(Ok(()), |datatype| editor.use_type_for_dataset(id, datatype))
        })
    }

    /// Writes all elements of a dataset, in row-major order.
    ///
    /// # Errors
    ///
    /// As for [`write_slice`](Self::write_slice).
    pub fn write<T: Storable>(&mut self, path: impl AsRef<[u8]>, values: &[T]) -> Result<()> {
        self.write_slice(path, Selection::default(), values)
    }

    /// Writes the selected elements. The indices along each axis must ascend.
    ///
    /// A committed contiguous dataset of more than 1 MiB becomes chunked when a small part of it is written,
    /// so that the rest need not be copied. In a paged file it is copied. One in
    /// [external files](DatasetSpec::external) changes at once, and no commit covers that.
    ///
    /// # Errors
    ///
    /// - `InvalidInput` with the reason `IndexOutOfRange` or `BadSelection` if the selection does not fit
    ///   the dataset or does not ascend, and with `WrongShape` if it has another number of elements than
    ///   `values`.
    /// - `Conversion` with `WrongType` or `InexactValue` if a value cannot be stored exactly.
    /// - `Unsupported` if the dataset is virtual, or has a filter that cannot be encoded.
    /// - `Denied` if it lies in [external files](DatasetSpec::external) outside the allowed folders.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset("counts", &h5lite::DatasetSpec::of::<u16>(&[4]))?;
    /// writer.write_slice("counts", 1..3, &[7u16, 8])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("counts")?.read::<u16>()?, [0, 7, 8, 0]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn write_slice<T: Storable>(
        &mut self,
        path: impl AsRef<[u8]>,
        selection: impl IntoSelection,
        values: &[T],
    ) -> Result<()> {
        self.with_object(path, |editor, id| write(editor, id, &selection.into_selection()?, values))
    }

    /// Like [`write_slice`](Self::write_slice), from elements exactly as they are stored.
    ///
    /// # Errors
    ///
    /// As for [`write_slice`](Self::write_slice). The reason is `WrongType` for a type that points elsewhere
    /// in the file, and `WrongShape` if the bytes are no whole number of elements.
    pub fn write_bytes(
        &mut self,
        path: impl AsRef<[u8]>,
        selection: impl IntoSelection,
        bytes: &[u8],
    ) -> Result<()> {
        self.with_object(path, |editor, id| write(editor, id, &selection.into_selection()?, Bytes(bytes)))
    }

    /// Adds whole rows at the end of the first axis.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `WrongShape` if the values are no whole number of rows, and otherwise
    /// as for [`resize`](Self::resize) and [`write_slice`](Self::write_slice).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset("points", &h5lite::DatasetSpec::of::<f64>(&[0, 2]).appendable())?;
    /// writer.append("points", &[0.0, 1.5, 1.0, 2.5])?;
    /// assert_eq!(writer.shape("points")?, [2, 2]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn append<T: Storable>(&mut self, path: impl AsRef<[u8]>, values: &[T]) -> Result<()> {
        self.with_object(path, |editor, id| append(editor, id, values))
    }

    /// Like [`append`](Self::append), from elements exactly as they are stored.
    ///
    /// # Errors
    ///
    /// As for [`append`](Self::append) and [`write_bytes`](Self::write_bytes).
    pub fn append_bytes(&mut self, path: impl AsRef<[u8]>, bytes: &[u8]) -> Result<()> {
        self.with_object(path, |editor, id| append(editor, id, Bytes(bytes)))
    }

    /// Changes the shape of a chunked dataset within its maximum. Elements keep their indices, and
    /// new ones read as the fill value.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the dataset is not chunked, and with the reason `WrongShape` if the shape does not
    /// fit its maximum.
    pub fn resize(&mut self, path: impl AsRef<[u8]>, shape: &[u64]) -> Result<()> {
        self.with_object(path, |editor, id| editor.write(id, Some(shape), &[], &[]))
    }

    /// Sets an attribute to one value, replacing any of that name.
    ///
    /// # Errors
    ///
    /// As for [`set_attr_as`](Self::set_attr_as) and [`Datatype::of`].
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.set_attr("/", "sample", "nickel")?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.attr("sample")?.read_scalar::<String>()?, "nickel");
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn set_attr<T: Storable>(
        &mut self,
        path: impl AsRef<[u8]>,
        name: impl AsRef<[u8]>,
        value: T,
    ) -> Result<()> {
        self.set_attr_as(path, name, &T::datatype()?, Some(&[]), &[value])
    }

    /// Sets an attribute with one axis.
    ///
    /// # Errors
    ///
    /// As for [`set_attr_as`](Self::set_attr_as) and [`Datatype::of`].
    pub fn set_attr_list<T: Storable>(
        &mut self,
        path: impl AsRef<[u8]>,
        name: impl AsRef<[u8]>,
        values: &[T],
    ) -> Result<()> {
        self.set_attr_as(path, name, &T::datatype()?, Some(&[values.len() as u64]), values)
    }

    /// Sets an attribute of any type and shape. Without a shape, its dataspace is null.
    ///
    /// # Errors
    ///
    /// - `InvalidInput` if the name is empty or holds a NUL, and with the reason `WrongShape` if the shape
    ///   has another number of elements than `values`.
    /// - `Conversion` with `WrongType` or `InexactValue` if a value cannot be stored exactly.
    pub fn set_attr_as<T: Storable>(
        &mut self,
        path: impl AsRef<[u8]>,
        name: impl AsRef<[u8]>,
        datatype: &Datatype,
        shape: Option<&[u64]>,
        values: &[T],
    ) -> Result<()> {
        self.with_object(path, |editor, id| {
            let datatype = datatype.for_sizes(editor.space.sizes());
            let name = name.as_ref();
            let space = shape.map_or(Ok(Dataspace::NULL), Dataspace::fixed)?;
            expect_count(values.len() as u64, space.len())?;
            let elements = encode(editor, (id, HeldIn::Attributes), &datatype, values)?.into_owned();
            editor.set_attribute(id, name, NewAttribute::new(name, datatype, space, elements))
        })
    }

    /// Deletes an attribute.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingAttribute` if there is none of that name.
    pub fn remove_attr(&mut self, path: impl AsRef<[u8]>, name: impl AsRef<[u8]>) -> Result<()> {
        self.with_object(path, |editor, id| editor.remove_attribute(id, name.as_ref()))
    }

    /// Gives the object at `target` the further name `path`.
    ///
    /// # Errors
    ///
    /// `AlreadyExists` with the reason `LinkExists` if `path` is taken.
    pub fn hard_link(&mut self, target: impl AsRef<[u8]>, path: impl AsRef<[u8]>) -> Result<()> {
        let id = self.with_object(target, |_, id| Ok(id))?;
        self.link_by_id(id, path)
    }

    pub(super) fn link_by_id(&mut self, id: Id, path: impl AsRef<[u8]>) -> Result<()> {
        self.with_path(path, |editor, path| {
            let free_name = editor.free_name(path)?;
            editor.link_object(free_name, id)
        })
    }

    /// Makes `path` lead to whatever is at `target` when it is followed.
    ///
    /// # Errors
    ///
    /// `AlreadyExists` with the reason `LinkExists` if `path` is taken, and `InvalidInput` if `target` is
    /// empty or holds a NUL.
    pub fn soft_link(&mut self, target: impl AsRef<[u8]>, path: impl AsRef<[u8]>) -> Result<()> {
        self.with_path(path, |editor, path| editor.link_path(path, Target::Soft(target.as_ref().to_vec())))
    }

    /// Makes `path` lead to `target` in another file.
    ///
    /// # Errors
    ///
    /// As for [`soft_link`](Self::soft_link).
    pub fn external_link(
        &mut self,
        file: &str,
        target: impl AsRef<[u8]>,
        path: impl AsRef<[u8]>,
    ) -> Result<()> {
        let target = Target::External { file: file.into(), path: target.as_ref().to_vec() };
        self.with_path(path, |editor, path| editor.link_path(path, target))
    }

    /// Removes a link, and with the last one its object. The file does not get smaller, but
    /// later commits reuse the space that h5lite itself had given the object.
    ///
    /// The next commit detaches removed datasets from dimension scales. A dataset of the same shape that
    /// has by then taken the name of a removed scale takes over its users. Otherwise a netCDF dimension
    /// that is in use stays without its coordinate values, and if it has none, the commit is refused.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingObject` if there is no such link, and `InvalidInput` for the root
    /// group.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_group("scratch/first")?;
    /// writer.unlink("scratch")?;
    /// assert!(!writer.exists("scratch/first")?);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn unlink(&mut self, path: impl AsRef<[u8]>) -> Result<()> {
        self.with_path(path, Editor::unlink)
    }

    /// Moves a link to a name that is free.
    ///
    /// # Errors
    ///
    /// `AlreadyExists` with the reason `LinkExists` if `to` is taken, and `InvalidInput` if `from` is the
    /// root group or `to` lies below it.
    pub fn rename(&mut self, from: impl AsRef<[u8]>, to: impl AsRef<[u8]>) -> Result<()> {
        self.with_path(from, |editor, from| editor.rename(from, to.as_ref()))
    }

    /// Copies an object from any file to `path`, with everything below it. Copying a root group to
    /// `/` in a new file repacks it.
    ///
    /// The dimension scales of the copied datasets come along, unless this file has equal ones.
    ///
    /// Returns what is stored differently, as warnings, and what could not be carried over, as
    /// errors. Look at those before you commit.
    ///
    /// # Errors
    ///
    /// - `AlreadyExists` with the reason `LinkExists` if `path` is taken.
    /// - `InvalidInput` if a chunk shape in `options` does not fit its dataset, and `NotFound` with
    ///   `MissingObject` if one is given for a dataset that is not copied.
    /// - A [read error](ErrorKind) if the source cannot be read, unless [`CopyOptions::salvage`] gets past
    ///   it.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset_from("counts", &[3u16, 1, 4])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// # let source = file;
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// let findings = writer.copy(&source.object("counts")?, "run1/counts", &h5lite::CopyOptions::new())?;
    /// assert!(findings.is_empty());
    /// assert_eq!(writer.shape("run1/counts")?, [3]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn copy(
        &mut self,
        object: &Object,
        path: impl AsRef<[u8]>,
        options: &CopyOptions,
    ) -> Result<Vec<Finding>> {
        self.with_path(path, |editor, path| {
            editor.with_absolute(path, |editor, path| editor.copy(&object.node, object.path(), path, options))
        })
    }
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer").finish_non_exhaustive()
    }
}
