//! Dimension scales: datasets that give the coordinates along an axis of others.
//!
//! They are a convention on top of the format (HDF5 Dimension Scale Specification). A dataset lists
//! the scales of each axis in `DIMENSION_LIST`, and a scale lists its users in `REFERENCE_LIST`.
//! netCDF builds its dimensions on them, and also gives each a number.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use super::array::{Array, DataLayout};
use super::array_path::ArrayPath;
use super::guards::{RepeatGuard, check_depth};
use super::heaps::Heaps;
use super::node::{Node, ObjectKind};
use super::scalar::NumberType;
use super::source::Source;
use crate::datatype::{Class, Datatype, Field, ReferenceKind};
use crate::error::Result;
use crate::format::message::link::Target;

pub(crate) const DIMENSION_LIST: &[u8] = b"DIMENSION_LIST";
pub(crate) const REFERENCE_LIST: &[u8] = b"REFERENCE_LIST";
pub(crate) const CLASS: &[u8] = b"CLASS";
pub(crate) const NAME: &[u8] = b"NAME";
/// The `CLASS` of a scale.
pub(crate) const DIMENSION_SCALE: &[u8] = b"DIMENSION_SCALE";
/// netCDF's number for a dimension, which is unique in its file.
pub(crate) const NETCDF_ID: &[u8] = b"_Netcdf4Dimid";
/// Those numbers for the axes of a variable. netCDF trusts them over `DIMENSION_LIST`.
pub(crate) const NETCDF_AXES: &[u8] = b"_Netcdf4Coordinates";
/// How the `NAME` of a netCDF dimension without coordinate values starts.
pub(crate) const BARE_DIMENSION: &str = "This is a netCDF dimension but not a netCDF variable.";

/// The addresses of the scales of each axis. `None` is a null reference.
pub(crate) type DimensionList = Vec<Vec<Option<u64>>>;

/// An entry of a `REFERENCE_LIST`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ScaleUser {
    /// `None` for a null reference.
    pub(crate) dataset: Option<u64>,
    pub(crate) axis: u64,
}

impl Datatype {
    /// The kind of reference, if this is one that can point at a whole object.
    pub(crate) fn object_reference_kind(&self) -> Option<ReferenceKind> {
        match self.class {
            Class::Reference(kind @ (ReferenceKind::Object | ReferenceKind::Any)) => Some(kind),
            _ => None,
        }
    }

    /// The fields for the dataset and for the axis, if this is the type of a `REFERENCE_LIST`.
    pub(crate) fn scale_user_fields(&self) -> Option<(&Field, &Field)> {
        let [dataset, axis] = self.fields() else { return None };
        let fits = dataset.datatype.object_reference_kind().is_some()
            && matches!(axis.datatype.class, Class::Integer(_));
        fits.then_some((dataset, axis))
    }
}

/// The ways to read an attribute. Each gives `None` for one of another type.
impl Array {
    fn inline_elements(&self) -> impl Iterator<Item = &[u8]> {
        let bytes = if let DataLayout::Inline(bytes) = &self.layout { &bytes[..] } else { &[] };
        bytes.chunks_exact(self.datatype.size)
    }

    pub(crate) fn as_dimension_list(&self) -> Result<Option<DimensionList>> {
        let Class::Sequence(item) = &self.datatype.class else { return Ok(None) };
        let Some(kind) = item.object_reference_kind() else { return Ok(None) };
        let mut heaps = Heaps::new(&self.source);
        let mut axes = Vec::new();
        for element in self.inline_elements() {
            axes.push(heaps.with_sequence(element, item, |references, heaps| {
                references
                    .chunks_exact(item.size)
                    .map(|reference| address_in(reference, kind, heaps))
                    .collect()
            })?);
        }
        Ok(Some(axes))
    }

    pub(crate) fn as_reference_list(&self) -> Result<Option<Vec<ScaleUser>>> {
        let Some((dataset, axis)) = self.datatype.scale_user_fields() else { return Ok(None) };
        let Some(kind) = dataset.datatype.object_reference_kind() else { return Ok(None) };
        let mut heaps = Heaps::new(&self.source);
        let mut users = Vec::new();
        for element in self.inline_elements() {
            let Some(axis) = integer(&element[axis.range()], &axis.datatype) else { return Ok(None) };
            users.push(ScaleUser { dataset: address_in(&element[dataset.range()], kind, &mut heaps)?, axis });
        }
        Ok(Some(users))
    }

    pub(crate) fn as_numbers(&self) -> Option<Vec<u64>> {
        self.inline_elements().map(|element| integer(element, &self.datatype)).collect()
    }

    pub(crate) fn as_text(&self) -> Option<Vec<u8>> {
        let first = self.inline_elements().next()?;
        Heaps::new(&self.source).string(first, &self.datatype).ok().map(<[u8]>::to_vec)
    }
}

fn address_in(reference: &[u8], kind: ReferenceKind, heaps: &mut Heaps) -> Result<Option<u64>> {
    let target = heaps.reference(reference, kind)?;
    Ok(target.filter(|target| target.file.is_none()).map(|target| target.address))
}

fn integer(element: &[u8], datatype: &Datatype) -> Option<u64> {
    NumberType::of(datatype)?.decode(element).to_integer()
}

/// What its attributes say of a dimension scale.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub(crate) netcdf_id: Option<u64>,
    /// Whether it is a netCDF dimension without coordinate values.
    pub(crate) is_bare: bool,
}

impl Scale {
    /// `attribute` looks up an attribute of the object. Returns `None` unless that is a scale.
    pub(crate) fn of(mut attribute: impl FnMut(&[u8]) -> Result<Option<Array>>) -> Result<Option<Self>> {
        if attribute(CLASS)?.and_then(|class| class.as_text()).as_deref() != Some(DIMENSION_SCALE) {
            return Ok(None);
        }
        let name = attribute(NAME)?.and_then(|name| name.as_text()).unwrap_or_default();
        let ids = attribute(NETCDF_ID)?.and_then(|id| id.as_numbers()).unwrap_or_default();
        Ok(Some(Self {
            netcdf_id: ids.first().copied(),
            is_bare: name.starts_with(BARE_DIMENSION.as_bytes()),
        }))
    }

    pub(crate) fn is_netcdf(self) -> bool {
        self.netcdf_id.is_some() || self.is_bare
    }
}

impl Node {
    pub(crate) fn attribute(&self, name: &[u8]) -> Result<Option<Array>> {
        self.find_attribute(name)?.map(|stored| stored.open(&self.source, ArrayPath::default())).transpose()
    }

    pub(crate) fn scale(&self) -> Result<Option<Scale>> {
        if self.kind != ObjectKind::Dataset {
            return Ok(None);
        }
        Scale::of(|name| self.attribute(name))
    }

    /// netCDF's numbers for its axes, if it has them.
    pub(crate) fn netcdf_axes(&self) -> Result<Vec<u64>> {
        Ok(self.attribute(NETCDF_AXES)?.and_then(|axes| axes.as_numbers()).unwrap_or_default())
    }
}

/// A scale, or any other object that was looked for, with its place in the file.
pub(crate) struct Located {
    pub(crate) node: Node,
    /// The names of the links from the root to it.
    pub(crate) path: Vec<Vec<u8>>,
    pub(crate) scale: Option<Scale>,
}

/// All scales of a file and the objects at `addresses`, each by its shortest path. What is damaged is
/// passed over, as it may have nothing to do with them.
pub(crate) fn find_scales(source: &Arc<Source>, addresses: &BTreeSet<u64>) -> Result<Vec<Located>> {
    let mut found = Vec::new();
    let mut seen = BTreeSet::from([source.superblock.root]);
    let mut pending = VecDeque::from([(source.superblock.root, Vec::new())]);
    let mut repeat_guard = RepeatGuard::new(source);
    while let Some((address, path)) = pending.pop_front() {
        check_depth(source, path.len())?;
        let Ok(node) = Node::read(source, address) else { continue };
        repeat_guard.count_bytes(node.header.size())?;
        if node.kind == ObjectKind::Group {
            for link in super::collect(|visitor| node.for_each_link(visitor)).0 {
                repeat_guard.count_link(&link)?;
                if let Target::Hard(member) = link.target
                    && seen.insert(member)
                {
                    pending.push_back((member, [path.as_slice(), &[link.name]].concat()));
                }
            }
            continue;
        }
        let scale = node.scale().unwrap_or(None);
        if scale.is_some() || addresses.contains(&address) {
            found.push(Located { node, path, scale });
        }
    }
    Ok(found)
}
