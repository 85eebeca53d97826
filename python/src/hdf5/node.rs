//! A group, a dataset or a committed datatype: its links and its attributes.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use h5lite::{
    CopyOptions, Error, ErrorKind, GroupHandle, GroupSpec, LinkTarget, ObjectHandle, ObjectKind, Reason,
    Result, View, Writer, unescape_name,
};
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use super::create::Spec;
use super::dataset::Elements;
use super::datatype::{Type, dtype_of};
use super::link_counts::Change;
use super::names::Name;
use super::opening::Access;
use super::reading::{Fetched, Text};
use super::reference::Reference;
use super::writing;
use crate::error::{self, Refusal};

#[pyclass(frozen, eq, hash, module = "h5lite._native")]
pub struct Node {
    handle: ObjectHandle,
    access: Arc<Access>,
    /// Whether it lies behind an external link. Python then opens that file itself.
    #[pyo3(get)]
    is_external: bool,
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.handle == other.handle
    }
}

impl Hash for Node {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.handle.hash(hasher);
    }
}

fn stored_name(shown: &str) -> Name {
    Name(unescape_name(shown.as_bytes()).into_owned())
}

impl Node {
    pub fn new(access: &Arc<Access>, handle: ObjectHandle) -> Result<Self> {
        Ok(Self { is_external: handle.is_external()?, handle, access: Arc::clone(access) })
    }

    fn group(&self) -> Result<GroupHandle> {
        self.handle.clone().into_group()
    }

    fn open(&self, path: &Name) -> Result<Self> {
        Self::new(&self.access, self.group()?.object(path)?)
    }

    fn edit<T: Send>(
        &self,
        py: Python<'_>,
        refusal: Refusal,
        change: impl FnOnce(&mut Writer) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.access.write(py, refusal, || self.handle.edit(change))
    }

    fn change_link<T: Send>(
        &self,
        py: Python<'_>,
        refusal: Refusal,
        path: &Name,
        change: Change,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> PyResult<T> {
        self.access.write(py, refusal, || {
            self.access.session()?.link_counts.change(&self.handle, &path.0, change, work)
        })
    }

    fn optional_attribute(&self, name: &Name) -> Result<Option<View>> {
        match self.handle.attr_view(name) {
            Err(error) if error.reason() == Some(Reason::MissingAttribute) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// The object as of now, which commits its file.
    fn committed(&self) -> Result<h5lite::Object> {
        let file = self.access.session()?.snapshot()?;
        match self.handle.path().filter(|path| path.starts_with('/')) {
            Some(path) => file.object(path),
            None => file.dereference(&self.handle.reference()?),
        }
    }
}

#[pymethods]
impl Node {
    #[classattr]
    const GROUP: u8 = 0;
    #[classattr]
    const DATASET: u8 = 1;
    #[classattr]
    const DATATYPE: u8 = 2;

    #[getter]
    fn kind(&self) -> u8 {
        match self.handle.kind() {
            ObjectKind::Group => Self::GROUP,
            ObjectKind::Dataset => Self::DATASET,
            _ => Self::DATATYPE,
        }
    }

    #[getter]
    fn is_open(&self) -> bool {
        self.access.is_open()
    }

    /// `known` if that still leads to it, or else any path that does.
    fn path(&self, py: Python<'_>, known: Option<Name>) -> PyResult<Option<Name>> {
        self.access.read(py, Refusal::Value, || {
            let session = self.access.session()?;
            if known.as_ref().is_some_and(|path| session.file.object(path).is_ok_and(|it| it == self.handle))
            {
                return Ok(known);
            }
            let path = if session.is_read_only() {
                session.snapshot()?.path_of(&self.handle.reference()?)
            } else {
                self.handle.path()
            };
            Ok(path.as_deref().map(stored_name))
        })
    }

    fn reference(&self, py: Python<'_>, path: Option<Name>) -> PyResult<Reference> {
        let target = self.access.read(py, Refusal::Value, || self.handle.reference())?;
        Ok(Reference { target, origin: self.access.origin, path: path.map(|path| path.0) })
    }

    fn dereference(&self, py: Python<'_>, reference: &Reference) -> PyResult<Self> {
        self.access.read(py, Refusal::Key, || {
            let file = self.handle.file()?;
            let is_current = reference.origin.has_addresses_of(self.access.origin);
            let handle = match &reference.path {
                Some(path) if !is_current => file.object(path)?,
                // A writer checks for itself that the file is the same, and has not changed.
                _ if is_current || file.is_writable() => file.dereference(&reference.target)?,
                _ => {
                    let stale =
                        "the reference comes from another file, or from before a change; read it again";
                    return Err(Error::new(ErrorKind::Conversion, stale));
                }
            };
            Self::new(&self.access, handle)
        })
    }

    fn tracks_order(&self, py: Python<'_>) -> PyResult<bool> {
        self.access.read(py, Refusal::Value, || self.handle.tracks_order())
    }

    fn elements(&self, py: Python<'_>) -> PyResult<Elements> {
        self.access
            .read(py, Refusal::Runtime, || Elements::new(&self.access, self.handle.clone().into_dataset()?))
    }

    fn defined_type(&self, py: Python<'_>) -> PyResult<Type> {
        self.access.read(py, Refusal::Value, || self.handle.to_datatype().map(Type))
    }

    fn member(&self, py: Python<'_>, path: Name) -> PyResult<Self> {
        self.access.read(py, Refusal::Key, || self.open(&path))
    }

    fn names(&self, py: Python<'_>) -> PyResult<Vec<Name>> {
        let links = self.access.read(py, Refusal::Value, || self.group()?.links())?;
        Ok(links.iter().map(|link| Name(link.name_bytes().into())).collect())
    }

    fn count(&self, py: Python<'_>) -> PyResult<usize> {
        self.access.read(py, Refusal::Value, || self.access.session()?.link_counts.of(&self.group()?))
    }

    /// Each name in byte order, with its object if it is a hard link.
    fn members(&self, py: Python<'_>) -> PyResult<Vec<(Name, Option<Self>)>> {
        self.access.read(py, Refusal::Runtime, || {
            let mut links = self.group()?.links()?;
            links.sort_by(|a, b| a.name_bytes().cmp(b.name_bytes()));
            let mut members = Vec::new();
            for link in links {
                let name = Name(link.name_bytes().into());
                let is_hard = matches!(link.target(), LinkTarget::Hard(_));
                let node = is_hard.then(|| self.open(&name)).transpose()?;
                members.push((name, node));
            }
            Ok(members)
        })
    }

    /// The file and the path that a link names, if there is such a link. A hard one has neither.
    fn link(&self, py: Python<'_>, name: Name) -> PyResult<Option<(Option<String>, Option<String>)>> {
        let link = self.access.read(py, Refusal::Key, || self.group()?.link(name))?;
        Ok(link.map(|link| match link.target() {
            LinkTarget::Soft(path) => (None, Some(path)),
            LinkTarget::External { file, path } => (Some(file), Some(path)),
            _ => (None, None),
        }))
    }

    fn create_group(&self, py: Python<'_>, path: Name, tracks_order: bool) -> PyResult<Self> {
        let spec = GroupSpec::new().track_order(tracks_order);
        self.change_link(py, Refusal::Value, &path, Change::Adds, || {
            self.handle.edit(|writer| writer.create_group_with(&path, &spec))?;
            self.open(&path)
        })
    }

    fn create_dataset(&self, py: Python<'_>, path: Name, spec: Spec<'_>) -> PyResult<Self> {
        let spec = spec.into_spec()?;
        self.change_link(py, Refusal::Value, &path, Change::Adds, || {
            Self::new(&self.access, (*self.group()?.create_dataset(&path, &spec)?).clone())
        })
    }

    fn create_datatype(&self, py: Python<'_>, path: Name, datatype: &Type) -> PyResult<()> {
        let create = || self.handle.edit(|writer| writer.create_datatype(&path, &datatype.0));
        self.change_link(py, Refusal::Key, &path, Change::Adds, create)
    }

    fn hard_link(&self, py: Python<'_>, path: Name, target: &Self) -> PyResult<()> {
        self.change_link(py, Refusal::Os, &path, Change::Adds, || {
            self.group()?.hard_link(&target.handle, &path)
        })
    }

    fn soft_link(&self, py: Python<'_>, path: Name, target: Name) -> PyResult<()> {
        let link = || self.handle.edit(|writer| writer.soft_link(target, &path));
        self.change_link(py, Refusal::Os, &path, Change::Adds, link)
    }

    fn external_link(&self, py: Python<'_>, path: Name, file: &str, target: Name) -> PyResult<()> {
        let link = || self.handle.edit(|writer| writer.external_link(file, target, &path));
        self.change_link(py, Refusal::Runtime, &path, Change::Adds, link)
    }

    fn unlink(&self, py: Python<'_>, path: Name) -> PyResult<()> {
        self.change_link(py, Refusal::Key, &path, Change::Removes, || self.group()?.unlink(&path))
    }

    fn rename(&self, py: Python<'_>, old: Name, new: Name) -> PyResult<()> {
        self.change_link(py, Refusal::Value, &new, Change::Other, || self.group()?.rename(old, &new))
    }

    /// Returns the code and the text of each warning.
    fn copy(&self, py: Python<'_>, source: &Self, path: Name) -> PyResult<Vec<(&'static str, String)>> {
        let object = source.access.read(py, Refusal::Runtime, || source.committed())?;
        let options = CopyOptions::new().keep_virtual(true);
        let copy = || self.handle.edit(|writer| writer.copy(&object, &path, &options));
        // It may bring dimension scales along, into other groups.
        let findings = self.change_link(py, Refusal::Runtime, &path, Change::Other, copy)?;
        // A remote source must not have changed meanwhile.
        source.access.read(py, Refusal::Runtime, || Ok(()))?;
        Ok(findings.iter().map(|finding| (finding.code, error::describe(finding))).collect())
    }

    fn attribute_names(&self, py: Python<'_>) -> PyResult<Vec<Name>> {
        let attributes = self.access.read(py, Refusal::Value, || self.handle.attrs())?;
        Ok(attributes.iter().map(|attribute| Name(attribute.name_bytes().into())).collect())
    }

    /// The type and the shape of an attribute, if there is one.
    fn describe_attribute(&self, py: Python<'_>, name: Name) -> PyResult<Option<(Type, Option<Vec<u64>>)>> {
        self.access.read(py, Refusal::Runtime, || {
            let describe = |view: View| {
                (Type(view.datatype().clone()), (!view.is_null()).then(|| view.shape().to_vec()))
            };
            Ok(self.optional_attribute(&name)?.map(describe))
        })
    }

    fn attribute<'py>(&self, py: Python<'py>, name: Name) -> PyResult<Bound<'py, PyAny>> {
        let fetch = || Fetched::new(&self.access, self.handle.attr_view(name)?);
        let fetched = self.access.read(py, Refusal::Key, fetch)?;
        if fetched.view.is_null() {
            return py.import("h5lite")?.call_method1("Empty", (dtype_of(py, fetched.view.datatype())?,));
        }
        fetched.into_value(py, &self.access, Text::Str)
    }

    /// `values` is `None` for an attribute without an element.
    fn set_attribute(
        &self,
        py: Python<'_>,
        name: Name,
        datatype: &Type,
        committed_type: Option<&Reference>,
        shape: Option<Vec<u64>>,
        values: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let cells = values.map(|values| writing::cells(&datatype.0, values)).transpose()?.unwrap_or_default();
        self.edit(py, Refusal::Os, |writer| match committed_type {
            Some(committed) => {
                writer.set_attr_committed(".", name, &committed.target, shape.as_deref(), &cells)
            }
            None => writer.set_attr_as(".", name, &datatype.0, shape.as_deref(), &cells),
        })
    }

    /// Sets an attribute if the value is a plain `str` or `float`, as most are. Returns whether it was.
    fn set_simple_attribute(&self, name: Name, value: &Bound<'_, PyAny>) -> PyResult<bool> {
        let py = value.py();
        if let Ok(number) = value.cast_exact::<PyFloat>() {
            let number = number.value();
            self.edit(py, Refusal::Os, |writer| writer.set_attr(".", name, number))?;
            return Ok(true);
        }
        let Some(text) = writing::plain_text(value) else { return Ok(false) };
        self.edit(py, Refusal::Os, |writer| writer.set_attr(".", name, text))?;
        Ok(true)
    }

    fn remove_attribute(&self, py: Python<'_>, name: Name) -> PyResult<()> {
        self.edit(py, Refusal::Key, |writer| writer.remove_attr(".", name))
    }

    fn make_scale(&self, py: Python<'_>, name: Name) -> PyResult<()> {
        self.edit(py, Refusal::Runtime, |writer| writer.make_scale(".", name))
    }

    fn attach_scale(&self, py: Python<'_>, axis: usize, scale: &Reference) -> PyResult<()> {
        self.edit(py, Refusal::Runtime, |writer| writer.attach_scale(".", axis, &scale.target))
    }

    fn detach_scale(&self, py: Python<'_>, axis: usize, scale: &Reference) -> PyResult<()> {
        self.edit(py, Refusal::Runtime, |writer| writer.detach_scale(".", axis, &scale.target))
    }

    fn set_label(&self, py: Python<'_>, axis: usize, label: Name) -> PyResult<()> {
        self.edit(py, Refusal::Runtime, |writer| writer.set_label(".", axis, label))
    }
}
