//! Makes, attaches and detaches scales and labels axes, with the same attributes as libhdf5's `H5DS`.

use super::lists::other_type;
use crate::datatype::{Datatype, ReferenceKind};
use crate::error::{Result, ensure};
use crate::format::message::dataspace::Dataspace;
use crate::read::array::DataLayout;
use crate::read::heaps::Heaps;
use crate::read::node::ObjectKind;
use crate::read::scales::{CLASS, DIMENSION_LIST, DIMENSION_SCALE, NAME, REFERENCE_LIST};
use crate::write::attributes::NewAttribute;
use crate::write::editor::Editor;
use crate::write::graph::Id;
use crate::write::pointers::store_items;

const DIMENSION_LABELS: &[u8] = b"DIMENSION_LABELS";

impl Editor {
    pub(crate) fn make_scale(&mut self, id: Id, name: &[u8]) -> Result<()> {
        ensure!(!name.contains(&0), InvalidInput, "the name of a scale cannot hold a NUL");
        self.expect_fit_for_scale(id)?;
        self.change(|editor| {
            editor.set_text(id, CLASS, DIMENSION_SCALE)?;
            editor.set_text(id, NAME, name)
        })
    }

    pub(crate) fn attach_scale(&mut self, dataset: Id, axis: usize, scale: Id) -> Result<()> {
        let mut axes = self.scales_by_axis(dataset, axis)?;
        ensure!(
            dataset != scale && self.scale(dataset)?.is_none(),
            InvalidInput,
            "a dimension scale cannot have scales of its own"
        );
        self.expect_fit_for_scale(scale)?;
        self.expect_usual_users(scale)?;
        self.draft(dataset)?.attributes()?;
        if !axes[axis].contains(&scale) {
            axes[axis].push(scale);
        }
        self.change(|editor| {
            if editor.scale(scale)?.is_none() {
                editor.set_text(scale, CLASS, DIMENSION_SCALE)?;
            }
            let datatype = match editor.attribute(dataset, DIMENSION_LIST)? {
                Some(old) => old.datatype,
                None => {
                    Datatype::sequence(Datatype::reference_of(ReferenceKind::Object, editor.space.sizes()))
                        .for_sizes(editor.space.sizes())
                }
            };
            let elements = editor.encode_dimension_list(dataset, &datatype, &axes)?;
            let dataspace = Dataspace::fixed(&[axes.len() as u64])?;
            let list = NewAttribute::new(DIMENSION_LIST, datatype, dataspace, elements);
            editor.set_attribute(dataset, DIMENSION_LIST, list)?;
            editor.add_users(scale, &[(dataset, axis as u64)])
        })
    }

    pub(crate) fn detach_scale(&mut self, dataset: Id, axis: usize, scale: Id) -> Result<()> {
        let mut axes = self.scales_by_axis(dataset, axis)?;
        ensure!(axes[axis].contains(&scale), NotFound, "that scale is not attached to axis {axis}");
        axes[axis].retain(|&other| other != scale);
        self.expect_usual_users(scale)?;
        let mut users = self.users_of(scale)?;
        users.retain(|&user| user != (dataset, axis as u64));
        self.draft(dataset)?.attributes()?;
        self.draft(scale)?.attributes()?;
        self.change(|editor| {
            editor.set_scales_of(dataset, &axes)?;
            editor.set_users_of(scale, &users)
        })
    }

    /// The scales of one axis, without those that were removed since the last commit.
    pub(crate) fn scales_of_axis(&mut self, dataset: Id, axis: usize) -> Result<Vec<Id>> {
        let mut scales = self.scales_by_axis(dataset, axis)?.swap_remove(axis);
        scales.retain(|&scale| self.has_path(scale));
        Ok(scales)
    }

    /// The label of each axis, among which is `axis`. An empty one is none.
    pub(crate) fn labels(&mut self, dataset: Id, axis: usize) -> Result<Vec<Vec<u8>>> {
        let mut labels = vec![Vec::new(); self.count_axes(dataset, axis)?];
        if let Some(stored) = self.attribute(dataset, DIMENSION_LABELS)?
            && let DataLayout::Inline(bytes) = &stored.layout
        {
            let mut heaps = Heaps::new(&stored.source);
            for (label, element) in labels.iter_mut().zip(bytes.chunks_exact(stored.datatype.size)) {
                *label = heaps.string(element, &stored.datatype)?.to_vec();
            }
        }
        Ok(labels)
    }

    pub(crate) fn set_label(&mut self, dataset: Id, axis: usize, label: &[u8]) -> Result<()> {
        ensure!(!label.contains(&0), InvalidInput, "a label cannot hold a NUL");
        let mut labels = self.labels(dataset, axis)?;
        labels[axis] = label.to_vec();
        let datatype = Datatype::ascii_string().for_sizes(self.space.sizes());
        let mut elements = vec![0; labels.len() * datatype.size];
        for (label, element) in labels.iter().zip(elements.chunks_exact_mut(datatype.size)) {
            if !label.is_empty() {
                store_items(&mut self.space, label, label.len(), element)?;
            }
        }
        let dataspace = Dataspace::fixed(&[labels.len() as u64])?;
        let attribute = NewAttribute::new(DIMENSION_LABELS, datatype, dataspace, elements);
        self.set_attribute(dataset, DIMENSION_LABELS, attribute)
    }

    /// The number of a dataset's axes, among which must be `axis`.
    fn count_axes(&mut self, dataset: Id, axis: usize) -> Result<usize> {
        let (_, dataspace) = self.describe(dataset)?;
        let rank = dataspace.shape.len();
        ensure!(axis < rank, InvalidInput(IndexOutOfRange), "it has {rank} axes, and so no axis {axis}");
        Ok(rank)
    }

    /// The scales of each axis, among which is `axis`.
    fn scales_by_axis(&mut self, dataset: Id, axis: usize) -> Result<Vec<Vec<Id>>> {
        let rank = self.count_axes(dataset, axis)?;
        if self.attribute(dataset, DIMENSION_LIST)?.is_none() {
            return Ok(vec![Vec::new(); rank]);
        }
        let axes = self.scales_of(dataset)?;
        if axes.len() == rank { Ok(axes) } else { Err(other_type("DIMENSION_LIST")) }
    }

    /// Also starts its draft, as that can fail, and here that is still a refusal.
    fn expect_fit_for_scale(&mut self, id: Id) -> Result<()> {
        self.kind(id)?.expect(ObjectKind::Dataset)?;
        let has_scales = self.attribute(id, DIMENSION_LIST)?.is_some();
        ensure!(!has_scales, InvalidInput, "a dataset that has dimension scales cannot be one");
        let has_other_class = self.attribute(id, CLASS)?.is_some() && self.scale(id)?.is_none();
        ensure!(!has_other_class, InvalidInput, "a dataset with another CLASS cannot be a dimension scale");
        self.draft(id)?.attributes()?;
        Ok(())
    }

    fn expect_usual_users(&mut self, scale: Id) -> Result<()> {
        match self.attribute(scale, REFERENCE_LIST)? {
            Some(list) if list.as_reference_list()?.is_none() => Err(other_type("REFERENCE_LIST")),
            _ => Ok(()),
        }
    }
}
