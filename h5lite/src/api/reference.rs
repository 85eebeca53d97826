//! References to objects, regions and attributes.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::element::{Decoder, Element, mismatch};
use super::points::Points;
use crate::datatype::{Class, Datatype};
use crate::error::{Result, ensure, error};
use crate::format::reference::Target;
use crate::format::region::Region;
use crate::names::escape_name;
use crate::read::generation::{Fate, Generation};
use crate::read::source::Source;
use crate::write::editor::Editor;
use crate::write::graph::Id;

/// A pointer to an object, to a region of a dataset or to an attribute.
///
/// [`File::dereference`](crate::File::dereference) opens the object, and
/// [`File::path_of`](crate::File::path_of) names it. The default is the null reference.
///
/// # Writing a reference that was read
///
/// Objects move with each commit. A [`Writer`](crate::Writer) follows a reference to wherever its object
/// is now, under whatever name, if the reference comes from
///
/// - that writer, or any of its [snapshots](crate::Writer::snapshot);
/// - a [`File`](crate::File) of the same file on disk, at the commit that the writer opened.
///
/// Any other is refused with `InvalidInput`, and one whose object has been removed with `NotFound`.
/// References compare by address, so two to one object may differ if a commit came between them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reference(Pointer);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
enum Pointer {
    #[default]
    Null,
    Stored(Box<Stored>),
    Path(Vec<u8>),
}

#[derive(Clone)]
struct Stored {
    target: Target,
    /// The state of the file in which the target has that address.
    generation: Arc<Generation>,
}

impl PartialEq for Stored {
    fn eq(&self, other: &Self) -> bool {
        self.target == other.target
    }
}

impl Eq for Stored {}

impl fmt::Debug for Stored {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.target.fmt(f)
    }
}

impl Reference {
    /// A reference for a [`Writer`](crate::Writer) to store: to the object that is at `path` then.
    /// From there on it follows the object, whatever is done to its links.
    pub fn to(path: impl AsRef<[u8]>) -> Self {
        Self(Pointer::Path(path.as_ref().to_vec()))
    }

    pub(crate) fn stored(target: Target, source: &Source) -> Self {
        Self(Pointer::Stored(Box::new(Stored { target, generation: Arc::clone(&source.generation) })))
    }

    /// A reference to an object of a writer, which need not be committed yet.
    pub(crate) fn of(editor: &Editor, id: Id, region: Option<Region>) -> Self {
        Self::stored(Target { region, ..Target::object(editor.graph.address(id)) }, &editor.space.committed)
    }

    /// The object of a writer that it leads to.
    pub(crate) fn object_in(&self, editor: &mut Editor) -> Result<Id> {
        match &self.0 {
            Pointer::Null => Err(error!(NotFound(NullReference), "the reference is null")),
            Pointer::Path(path) => editor
                .resolve(&[b"/", path.as_slice()].concat())
                .map_err(|error| error.context("the target of a reference")),
            Pointer::Stored(stored) => {
                ensure!(stored.target.file.is_none(), InvalidInput, "the reference leads to another file");
                editor.referent(stored.target.address, &stored.generation)
            }
        }
    }

    /// Refuses a reference that was not read from the writer's file.
    pub(super) fn expect_from(&self, editor: &Editor) -> Result<()> {
        if let Pointer::Stored(stored) = &self.0 { editor.expect_own(&stored.generation) } else { Ok(()) }
    }

    /// The address of its object in `file`, which may be a later snapshot than the one that it came from.
    pub(crate) fn address_in(&self, file: &Source) -> Result<u64> {
        let Pointer::Stored(stored) = &self.0 else {
            return Err(error!(NotFound(NullReference), "the reference is null"));
        };
        let address = stored.target.address;
        match stored.generation.follow(address, &file.generation) {
            _ if stored.target.file.is_some() => Ok(address),
            Fate::At(address) => Ok(address),
            Fate::Gone => {
                Err(error!(NotFound(MissingObject), "the target of the reference has been removed"))
            }
            Fate::Unknown => {
                let is_later = !matches!(file.generation.follow(address, &stored.generation), Fate::Unknown);
                ensure!(
                    !is_later,
                    InvalidInput,
                    "the reference comes from a later commit than this snapshot"
                );
                Ok(address)
            }
        }
    }

    pub(crate) fn target(&self) -> Option<&Target> {
        if let Pointer::Stored(stored) = &self.0 { Some(&stored.target) } else { None }
    }

    pub(crate) fn path(&self) -> Option<&[u8]> {
        if let Pointer::Path(path) = &self.0 { Some(path) } else { None }
    }

    /// The [address](crate::Object::address) of the object, unless the reference is null or was
    /// not read from a file.
    pub fn address(&self) -> Option<u64> {
        Some(self.target()?.address)
    }

    /// The name of the object's file, if that is another one.
    pub fn file(&self) -> Option<String> {
        Some(escape_name(self.target()?.file.as_ref()?).into_owned())
    }

    /// The name of the attribute, if it points at one.
    pub fn attribute(&self) -> Option<String> {
        Some(escape_name(self.target()?.attribute.as_ref()?).into_owned())
    }

    /// The boxes that it selects in a dataset of `shape`, each as a range along every axis, if it
    /// points at a region. Single points keep their order, and other boxes are sorted.
    pub fn region(&self, shape: &[u64]) -> Option<impl Iterator<Item = Vec<Range<u64>>> + use<>> {
        Some(self.target()?.region.as_ref()?.boxes(shape))
    }

    /// The points that it selects, if its region was made from single points or a mask.
    pub fn points(&self) -> Option<Points> {
        let Region::Points(points) = self.target()?.region.as_ref()? else { return None };
        Points::new(points.first()?.len(), points.concat()).ok()
    }
}

impl Element for Reference {
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
        let Class::Reference(kind) = datatype.class else { return Err(mismatch(datatype, "Reference")) };
        Ok(Decoder::new(datatype, move |raw| {
            let target = raw.heaps.reference(raw.bytes, kind)?;
            Ok(target.map_or_else(Self::default, |target| Self::stored(target, raw.heaps.source)))
        }))
    }
}
