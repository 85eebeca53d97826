//! One line about an object, a link or an attribute.

use h5lite::{Datatype, Entry, EntryKind, LinkTarget, Object, ObjectKind, Result, View};
use labarc_schemas::describe::datatype;
use serde::{Serialize, Serializer};

use super::grid::Cell;
use crate::terminal::{DIM, GROUP, LINK, PLAIN, text};

/// It serialises to the keys that the digest has for the same things.
#[derive(Serialize)]
pub struct Listing {
    pub path: String,
    #[serde(flatten)]
    pub kind: Kind,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Kind {
    Group,
    Dataset(Elements),
    Attribute(Elements),
    Datatype {
        #[serde(rename = "type", serialize_with = "by_name")]
        datatype: Datatype,
    },
    HardLink {
        target: String,
    },
    SoftLink {
        target: String,
    },
    External {
        file: String,
        target: String,
    },
    UserLink,
}

#[derive(Serialize)]
pub struct Elements {
    /// `None` for a null dataspace.
    shape: Option<Vec<u64>>,
    #[serde(rename = "type", serialize_with = "by_name")]
    datatype: Datatype,
}

fn by_name<S: Serializer>(datatype: &Datatype, out: S) -> Result<S::Ok, S::Error> {
    out.collect_str(datatype)
}

impl Elements {
    pub fn of(view: &View) -> Self {
        Self { shape: (!view.is_null()).then(|| view.shape().to_vec()), datatype: view.datatype().clone() }
    }

    pub fn shape_text(&self) -> String {
        super::shape(self.shape.as_deref())
    }
}

impl Listing {
    pub fn of_entry(entry: &Entry) -> Result<Self> {
        let kind = match entry.kind() {
            EntryKind::Object(object) => return Self::of_object(object),
            EntryKind::Repeat(target) => Kind::HardLink { target: target.clone() },
            EntryKind::Link(LinkTarget::Soft(target)) => Kind::SoftLink { target: target.clone() },
            EntryKind::Link(LinkTarget::External { file, path }) => {
                Kind::External { file: file.clone(), target: path.clone() }
            }
            _ => Kind::UserLink,
        };
        Ok(Self { path: entry.path().to_owned(), kind })
    }

    pub fn of_object(object: &Object) -> Result<Self> {
        let kind = match object.kind() {
            ObjectKind::Group => Kind::Group,
            ObjectKind::Dataset => Kind::Dataset(Elements::of(&*object.clone().into_dataset()?)),
            _ => Kind::Datatype { datatype: object.to_datatype()? },
        };
        Ok(Self { path: object.path().to_owned(), kind })
    }

    pub fn of_attribute(attribute: &View) -> Self {
        Self { path: attribute.path().to_owned(), kind: Kind::Attribute(Elements::of(attribute)) }
    }

    /// The row for a grid, starting with `label`.
    pub fn cells(&self, label: &str) -> Vec<Cell> {
        let link = |note: &str| vec![Cell::new(LINK, label), Cell::new(DIM, note)];
        let typed = |what: &str, datatype| {
            let name = text::shorten(datatype::name(datatype), 80);
            vec![Cell::new(PLAIN, label), Cell::new(PLAIN, what), Cell::new(DIM, &name)]
        };
        match &self.kind {
            Kind::Group => vec![Cell::new(GROUP, &format!("{label}/"))],
            Kind::Dataset(array) | Kind::Attribute(array) => typed(&array.shape_text(), &array.datatype),
            Kind::Datatype { datatype } => typed("datatype", datatype),
            Kind::HardLink { target } => link(&format!("same as {target}")),
            Kind::SoftLink { target } => link(&format!("-> {target}")),
            Kind::External { file, target } => link(&format!("-> {target} in {file}")),
            Kind::UserLink => link("user-defined link"),
        }
    }
}
