//! Reads and writes the attributes of the convention, as they will be after the next commit.

use crate::datatype::{Class, Datatype, Field, ReferenceKind, StringLayout, StringPadding};
use crate::error::{Result, ensure, error};
use crate::format::message::dataspace::Dataspace;
use crate::format::reference::EncodedReference;
use crate::format::{Sizes, sequence};
use crate::read::array::{Array, DataLayout};
use crate::read::convert::store_number;
use crate::read::scalar::{NumberType, Scalar};
use crate::read::scales::{DIMENSION_LIST, NETCDF_AXES, REFERENCE_LIST, Scale};
use crate::write::attributes::NewAttribute;
use crate::write::editor::Editor;
use crate::write::graph::{HeldIn, Id};
use crate::write::pointers::store_items;

/// A dataset, and the axis of it that a scale is attached to.
pub(super) type Attachment = (Id, u64);

impl Editor {
    pub(in crate::write) fn attribute(&mut self, id: Id, name: &[u8]) -> Result<Option<Array>> {
        let Some(attributes) = self.drafts.get(&id).and_then(|draft| draft.attributes.as_ref()) else {
            let is_new = self.drafts.get(&id).is_some_and(|draft| draft.is_new());
            return if is_new { Ok(None) } else { self.node(id)?.attribute(name) };
        };
        let Some(attribute) = attributes.get(name) else { return Ok(None) };
        // Only variable-length data can lie in what was written since the last commit.
        let source = if attribute.datatype.has_pointers() {
            self.space.current()?
        } else {
            self.space.committed.clone()
        };
        Ok(Some(Array {
            source,
            path: Default::default(),
            datatype: attribute.datatype.clone(),
            dataspace: attribute.dataspace.clone(),
            fill: Default::default(),
            layout: DataLayout::Inline(attribute.elements.clone().into()),
        }))
    }

    pub(super) fn scale(&mut self, id: Id) -> Result<Option<Scale>> {
        Scale::of(|name| self.attribute(id, name))
    }

    /// The scales of each axis, without null references. Empty if there is no such list.
    pub(super) fn scales_of(&mut self, dataset: Id) -> Result<Vec<Vec<Id>>> {
        let Some(attribute) = self.attribute(dataset, DIMENSION_LIST)? else { return Ok(Vec::new()) };
        let mut axes = Vec::new();
        for addresses in attribute.as_dimension_list()?.unwrap_or_default() {
            axes.push(addresses.into_iter().flatten().map(|address| self.graph.id(address)).collect());
        }
        Ok(axes)
    }

    /// What a scale is attached to, without null references.
    pub(super) fn users_of(&mut self, scale: Id) -> Result<Vec<Attachment>> {
        let Some(attribute) = self.attribute(scale, REFERENCE_LIST)? else { return Ok(Vec::new()) };
        let users = attribute.as_reference_list()?.unwrap_or_default();
        Ok(users.into_iter().filter_map(|user| Some((self.graph.id(user.dataset?), user.axis))).collect())
    }

    /// Like libhdf5, removes the list with its last scale.
    pub(super) fn set_scales_of(&mut self, dataset: Id, axes: &[Vec<Id>]) -> Result<()> {
        let Some(old) = self.attribute(dataset, DIMENSION_LIST)? else { return Ok(()) };
        if axes.iter().all(Vec::is_empty) {
            return self.remove_attribute(dataset, DIMENSION_LIST);
        }
        let elements = self.encode_dimension_list(dataset, &old.datatype, axes)?;
        self.set_attribute(
            dataset,
            DIMENSION_LIST,
            NewAttribute::new(DIMENSION_LIST, old.datatype, old.dataspace, elements),
        )
    }

    /// Like libhdf5, removes the list with its last user.
    pub(super) fn set_users_of(&mut self, scale: Id, users: &[Attachment]) -> Result<()> {
        let old = self.attribute(scale, REFERENCE_LIST)?;
        if users.is_empty() {
            return if old.is_some() { self.remove_attribute(scale, REFERENCE_LIST) } else { Ok(()) };
        }
        let datatype = old.map_or_else(|| usual_user_type(self.space.sizes()), |old| old.datatype);
        let elements = self.encode_reference_list(scale, &datatype, users)?;
        let dataspace = Dataspace::fixed(&[users.len() as u64])?;
        self.set_attribute(
            scale,
            REFERENCE_LIST,
            NewAttribute::new(REFERENCE_LIST, datatype, dataspace, elements),
        )
    }

    pub(super) fn add_users(&mut self, scale: Id, new_users: &[Attachment]) -> Result<()> {
        let mut users = self.users_of(scale)?;
        users.retain(|user| !new_users.contains(user));
        users.extend(new_users);
        self.set_users_of(scale, &users)
    }

    pub(super) fn encode_dimension_list(
        &mut self,
        dataset: Id,
        datatype: &Datatype,
        axes: &[Vec<Id>],
    ) -> Result<Vec<u8>> {
        let Class::Sequence(item) = &datatype.class else { return Err(other_type("DIMENSION_LIST")) };
        let mut elements = vec![0; axes.len() * datatype.size];
        for (scales, element) in axes.iter().zip(elements.chunks_exact_mut(datatype.size)) {
            if scales.is_empty() {
                continue;
            }
            let mut references = vec![0; scales.len() * item.size];
            for (&scale, reference) in scales.iter().zip(references.chunks_exact_mut(item.size)) {
                self.encode_reference(dataset, scale, item, reference)?;
            }
            let items = sequence::pack(&references, item, self.space.sizes());
            store_items(&mut self.space, &items, scales.len(), element)?;
        }
        Ok(elements)
    }

    pub(super) fn encode_reference_list(
        &mut self,
        scale: Id,
        datatype: &Datatype,
        users: &[Attachment],
    ) -> Result<Vec<u8>> {
        let (dataset_field, axis_field) =
            datatype.scale_user_fields().ok_or_else(|| other_type("REFERENCE_LIST"))?;
        let mut elements = vec![0; users.len() * datatype.size];
        for (&(dataset, axis), element) in users.iter().zip(elements.chunks_exact_mut(datatype.size)) {
            self.encode_reference(
                scale,
                dataset,
                &dataset_field.datatype,
                &mut element[dataset_field.range()],
            )?;
            element[axis_field.range()].copy_from_slice(&encode_numbers(&[axis], &axis_field.datatype)?);
        }
        Ok(elements)
    }

    fn encode_reference(
        &mut self,
        holder: Id,
        target: Id,
        datatype: &Datatype,
        element: &mut [u8],
    ) -> Result<()> {
        let kind = datatype.object_reference_kind().ok_or_else(|| other_type("list of references"))?;
        self.graph.hold(holder, HeldIn::Attributes, target);
        EncodedReference::Object(self.graph.address(target)).encode(kind, 0, self.space.sizes(), element)
    }

    /// Gives one axis of a netCDF variable the number of another dimension.
    pub(super) fn set_netcdf_axis(&mut self, dataset: Id, axis: usize, netcdf_id: u64) -> Result<()> {
        let Some(old) = self.attribute(dataset, NETCDF_AXES)? else { return Ok(()) };
        let Some(mut ids) = old.as_numbers().filter(|ids| axis < ids.len()) else { return Ok(()) };
        ids[axis] = netcdf_id;
        let elements = encode_numbers(&ids, &old.datatype)?;
        self.set_attribute(
            dataset,
            NETCDF_AXES,
            NewAttribute::new(NETCDF_AXES, old.datatype, old.dataspace, elements),
        )
    }

    /// Sets an attribute to one of netCDF's numbers.
    pub(super) fn set_number(&mut self, id: Id, name: &[u8], number: u64) -> Result<()> {
        let datatype = Datatype::signed_integer(4);
        let elements = encode_numbers(&[number], &datatype)?;
        self.set_attribute(id, name, NewAttribute::new(name, datatype, Dataspace::fixed(&[])?, elements))
    }

    /// Sets an attribute to a null-terminated string of fixed size, the only kind that libhdf5 knows a scale by.
    pub(super) fn set_text(&mut self, id: Id, name: &[u8], text: &[u8]) -> Result<()> {
        let layout = StringLayout { padding: StringPadding::NullTerminated, utf8: false };
        let datatype = Datatype { size: text.len() + 1, class: Class::FixedString(layout) };
        self.set_attribute(
            id,
            name,
            NewAttribute::new(name, datatype, Dataspace::fixed(&[])?, [text, &[0]].concat()),
        )
    }
}

pub(super) fn encode_numbers(numbers: &[u64], datatype: &Datatype) -> Result<Vec<u8>> {
    let number_type = NumberType::of(datatype).ok_or_else(|| other_type("number"))?;
    let mut elements = vec![0; numbers.len() * datatype.size];
    for (&number, element) in numbers.iter().zip(elements.chunks_exact_mut(datatype.size)) {
        let is_exact = store_number(Scalar::Signed(number.into()), &number_type, element);
        ensure!(
            is_exact,
            Conversion,
            "the number {number} of an axis or a dimension does not fit {datatype}"
        );
    }
    Ok(elements)
}

/// The type that libhdf5 gives a `REFERENCE_LIST`.
fn usual_user_type(sizes: Sizes) -> Datatype {
    let reference = Datatype { size: 8, class: Class::Reference(ReferenceKind::Object) };
    let fields = vec![
        Field { name: b"dataset".to_vec(), offset: 0, datatype: reference },
        Field { name: b"dimension".to_vec(), offset: 8, datatype: Datatype::unsigned_integer(4) },
    ];
    Datatype { size: 16, class: Class::Compound(fields) }.for_sizes(sizes)
}

pub(super) fn other_type(what: &str) -> crate::Error {
    error!(Unsupported, "a dimension scale or its user has a {what} of an unusual type")
}
