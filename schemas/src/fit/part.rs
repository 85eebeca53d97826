//! Arrays and tables, which stay in the file until they are asked for.

use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, OnceLock};

use h5lite::{Compression, DatasetSpec, Datatype, Error, Group, Link, Object, Result, Writer};

use super::{Array, Schema};
use crate::copy;
use crate::error::ensure;

/// Something that is one dataset or one group of an archive.
pub(super) trait Part: Clone + Send + Sync {
    fn read(object: Object) -> Result<Self>;
    fn write(&self, writer: &mut Writer, path: &str, schema: Schema) -> Result<()>;
}

/// A value that is read when it is [loaded](Self::load). `value.into()` makes one from memory.
#[derive(Clone)]
pub struct Lazy<T>(Arc<State<T>>);

struct State<T> {
    held: OnceLock<T>,
    source: Source<T>,
}

enum Source<T> {
    Memory,
    Stored(Arc<Group>, Link, fn(Object) -> Result<T>),
    Missing(Error),
}

impl<T: Clone> Lazy<T> {
    /// The value. It is read anew each time, unless the archive was [loaded](super::Archive::load).
    ///
    /// # Errors
    ///
    /// - `NotFound` with the reason `MissingObject` if the archive lacks this part, or with
    ///   `MissingAttribute` if the part lacks an attribute that it needs.
    /// - `Corrupt`, `Conversion`, `Unsupported` or `InvalidInput` if it is not stored as its schema says.
    /// - A [read error](crate::ErrorKind) if the file is damaged.
    pub fn load(&self) -> Result<Cow<'_, T>> {
        match (self.0.held.get(), &self.0.source) {
            (Some(value), _) => Ok(Cow::Borrowed(value)),
            (None, Source::Stored(group, link, read)) => {
                let in_place = |fault: Error| fault.in_object(&format!("{}/{}", group.path(), link.name()));
                group.follow(link).and_then(read).map(Cow::Owned).map_err(in_place)
            }
            (None, Source::Missing(fault)) => Err(fault.clone()),
            (None, Source::Memory) => unreachable!("a value from memory is held from the start"),
        }
    }
}

impl<T> From<T> for Lazy<T> {
    fn from(value: T) -> Self {
        Self(Arc::new(State { held: value.into(), source: Source::Memory }))
    }
}

impl<T: fmt::Debug> fmt::Debug for Lazy<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.held.get() {
            Some(value) => value.fmt(f),
            None => f.write_str("<not loaded>"),
        }
    }
}

pub(super) fn load_optional<T: Clone>(part: Option<&Lazy<T>>) -> Result<Option<Cow<'_, T>>> {
    part.map(Lazy::load).transpose()
}

/// The children of a group.
pub(super) struct Children {
    pub group: Arc<Group>,
    links: Vec<Link>,
}

impl Children {
    pub fn of(group: Group) -> Result<Self> {
        Ok(Self { links: group.links()?, group: Arc::new(group) })
    }

    fn link(&self, name: &str) -> Option<&Link> {
        self.links.iter().find(|link| link.name_bytes() == name.as_bytes())
    }

    fn missing(&self, name: &str) -> Error {
        crate::error::error!(NotFound(MissingObject), "it is missing")
            .in_object(&format!("{}/{name}", self.group.path()))
    }

    pub fn object(&self, name: &str) -> Result<Object> {
        self.group.follow(self.link(name).ok_or_else(|| self.missing(name))?)
    }

    pub fn optional<T: Part>(&self, name: &str) -> Option<Lazy<T>> {
        self.link(name).map(|_| self.required(name))
    }

    /// Fails only when it is loaded, so that the rest can be used.
    pub fn required<T: Part>(&self, name: &str) -> Lazy<T> {
        let source = match self.link(name) {
            Some(link) => Source::Stored(Arc::clone(&self.group), link.clone(), T::read),
            None => Source::Missing(self.missing(name)),
        };
        Lazy(Arc::new(State { held: OnceLock::new(), source }))
    }
}

/// A [`Lazy`] of any part.
pub(super) trait AnyPart: Sync {
    /// Keeps the value in memory.
    fn hold(&self) -> Result<()>;
    /// What came from a file is copied, so that it keeps every byte and attribute.
    fn save(&self, writer: &mut Writer, path: &str, schema: Schema) -> Result<()>;
    /// The same for all clones of a part, and for no other.
    fn identity(&self) -> *const ();
}

impl<T: Part> AnyPart for Lazy<T> {
    fn hold(&self) -> Result<()> {
        if let Cow::Owned(value) = self.load()? {
            // If another thread was first, it has stored an equal value.
            let _ = self.0.held.set(value);
        }
        Ok(())
    }

    fn save(&self, writer: &mut Writer, path: &str, schema: Schema) -> Result<()> {
        match &self.0.source {
            Source::Stored(group, link, _) => copy::object(&group.follow(link)?, writer, path),
            _ => self.load()?.write(writer, path, schema),
        }
    }

    fn identity(&self) -> *const () {
        Arc::as_ptr(&self.0).cast()
    }
}

/// Each part that a group can have, under its name.
pub(super) type Parts<'a> = Vec<(&'static str, Option<&'a dyn AnyPart>)>;

pub(super) fn any<T: Part>(part: &Option<Lazy<T>>) -> Option<&dyn AnyPart> {
    part.as_ref().map(|part| part as _)
}

/// The storage that trspecfit gives a dataset.
pub(super) fn spec(datatype: Datatype, shape: &[u64], schema: Schema) -> DatasetSpec {
    let is_compressed = schema != Schema::Two && !shape.is_empty() && !shape.contains(&0);
    let spec = DatasetSpec::new(datatype, shape);
    if is_compressed { spec.compression(Compression::Deflate(4)) } else { spec }
}

impl Part for Array {
    fn read(object: Object) -> Result<Self> {
        let dataset = object.into_dataset()?;
        ensure!(!dataset.is_null(), Corrupt, "it has no shape");
        Self::from_bytes(dataset.datatype().clone(), dataset.shape(), dataset.read_bytes()?)
    }

    fn write(&self, writer: &mut Writer, path: &str, schema: Schema) -> Result<()> {
        writer.create_dataset(path, &spec(self.datatype().clone(), self.shape(), schema))?;
        writer.write_bytes(path, h5lite::Selection::default(), self.bytes())
    }
}

impl Part for Vec<String> {
    fn read(object: Object) -> Result<Self> {
        object.into_dataset()?.read()
    }

    fn write(&self, writer: &mut Writer, path: &str, _: Schema) -> Result<()> {
        writer.create_dataset_from(path, self)
    }
}
