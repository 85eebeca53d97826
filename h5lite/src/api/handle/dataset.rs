//! The handle of a dataset.

use std::ops::Deref;

use super::object::ObjectHandle;
use super::state::{OpenFile, Place};
use crate::api::dataset::{ChunkIndex, Dataset, ExternalSegment, Layout};
use crate::api::element::Element;
use crate::api::points::Points;
use crate::api::reference::Reference;
use crate::api::region::region_of;
use crate::api::selection::{IntoSelection, Selection};
use crate::api::storable::Storable;
use crate::api::view::View;
use crate::datatype::Datatype;
use crate::error::{Result, ensure, error};
use crate::format::message::pipeline::FilterSpec;
use crate::format::region::Region;
use crate::read::array::DataLayout;
use crate::read::virtual_dataset::OWN_FILE;
use crate::write::elements::{DraftLayout, Elements};
use crate::write::graph::Id;

/// A dataset in a [`FileHandle`](crate::FileHandle), whose errors apply to all methods here.
///
/// Reading and writing in turns neither syncs nor stores anything anew: the chunks that are written in part
/// stay in memory, and are read from there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DatasetHandle(pub(super) ObjectHandle);

/// Where the present state of a dataset is to be found.
#[expect(clippy::large_enum_variant, reason = "it lives for one call, which a box would slow")]
enum Current {
    Committed(Dataset),
    Draft(Id),
}

impl DatasetHandle {
    fn current(&self, file: &mut OpenFile) -> Result<Current> {
        match (file.unchanged_dataset(self.place, |file| self.label(file))?, self.place) {
            (Some(dataset), _) => Ok(Current::Committed(dataset)),
            (None, Place::Own(id)) => Ok(Current::Draft(id)),
            (None, Place::Fixed { .. }) => Err(error!(Corrupt, "a file that is only read has a draft")),
        }
    }

    /// Asks the committed dataset or the draft, whichever is current.
    fn describe<T>(
        &self,
        committed: impl FnOnce(&Dataset) -> T,
        draft: impl FnOnce(&Elements) -> T,
    ) -> Result<T> {
        self.with(|file| match self.current(file)? {
            Current::Committed(dataset) => Ok(committed(&dataset)),
            Current::Draft(id) => file
                .editor()?
                .changed_elements(id)
                .map(draft)
                .ok_or_else(|| error!(Corrupt, "a draft is lost")),
        })
    }

    /// The type of its elements.
    ///
    /// # Errors
    ///
    /// Those of [every method](crate::FileHandle#errors), as for all methods that describe it.
    pub fn datatype(&self) -> Result<Datatype> {
        self.describe(|dataset| dataset.datatype().clone(), |draft| draft.datatype.clone())
    }

    /// The length of each axis. A scalar and a null dataset have none.
    pub fn shape(&self) -> Result<Vec<u64>> {
        self.describe(|dataset| dataset.shape().to_vec(), |draft| draft.dataspace.shape.clone())
    }

    /// Whether it has no element, not even the one of a scalar.
    pub fn is_null(&self) -> Result<bool> {
        self.describe(|dataset| dataset.is_null(), |draft| draft.dataspace.is_null)
    }

    /// The shape that it may grow to, with `None` for an unlimited axis.
    pub fn max_shape(&self) -> Result<Vec<Option<u64>>> {
        self.describe(|dataset| dataset.max_shape().to_vec(), |draft| draft.dataspace.max_shape.clone())
    }

    /// The shape of a chunk, if it is chunked.
    pub fn chunk_shape(&self) -> Result<Option<Vec<u64>>> {
        self.describe(
            |dataset| dataset.chunk_shape().map(<[u64]>::to_vec),
            |draft| Some(draft.chunks()?.layout.shape.clone()),
        )
    }

    /// The filters that each chunk passes through.
    pub fn filters(&self) -> Result<Vec<FilterSpec>> {
        self.describe(
            |dataset| dataset.filters().to_vec(),
            |draft| draft.chunks().map(|chunks| chunks.filters.clone()).unwrap_or_default(),
        )
    }

    /// How it is stored.
    pub fn layout(&self) -> Result<Layout> {
        self.describe(Dataset::layout, |draft| match draft.layout {
            DraftLayout::Compact(_) => Layout::Compact,
            DraftLayout::Chunked(_) => Layout::Chunked(ChunkIndex::BTree1),
            _ => Layout::Contiguous,
        })
    }

    /// As for [`Dataset::external_segments`].
    pub fn external_segments(&self) -> Result<Vec<ExternalSegment>> {
        self.describe(Dataset::external_segments, |_| Vec::new())
    }

    /// What never-written elements read as.
    ///
    /// # Errors
    ///
    /// As for [`Dataset::fill_value`].
    pub fn fill_value<T: Element>(&self) -> Result<T> {
        self.with(|file| match self.current(file)? {
            Current::Committed(dataset) => dataset.fill_value(),
            Current::Draft(id) => {
                let array = file.editor()?.lend_fill_value(id)?;
                let mut array = array.ok_or_else(|| error!(Corrupt, "a draft is lost"))?;
                array.path = self.label(file).into();
                View::new(array).read_scalar()
            }
        })
    }

    /// The selected elements as they are now. Later changes do not show in the view.
    ///
    /// If the dataset has uncommitted changes, the view is a copy in memory, so select no more than you need.
    ///
    /// # Errors
    ///
    /// As for [`View::slice`]. `InvalidInput` for a virtual dataset with a source in its own file, for as long
    /// as that file has uncommitted changes.
    pub fn slice(&self, selection: impl IntoSelection) -> Result<View> {
        self.with(|file| match self.current(file)? {
            Current::Committed(dataset) => {
                self.expect_committed_sources(file, &dataset)?;
                dataset.slice(selection)
            }
            Current::Draft(id) => self.copy_of(file, id, &selection.into_selection()?),
        })
    }

    /// A virtual dataset finds its sources in the last commit, and would show values that are out of date.
    fn expect_committed_sources(&self, file: &mut OpenFile, dataset: &Dataset) -> Result<()> {
        if let (Place::Own(_), DataLayout::Virtual(mappings)) = (self.place, &dataset.array.layout) {
            let is_stale = file.editor()?.has_changes()
                && mappings.pieces.iter().any(|piece| piece.name.file == OWN_FILE);
            ensure!(!is_stale, InvalidInput, "it has a source in its own file; commit before you read it");
        }
        Ok(())
    }

    fn copy_of(&self, file: &mut OpenFile, id: Id, selection: &Selection) -> Result<View> {
        let editor = file.editor()?;
        let (_, dataspace) = editor.describe(id)?;
        // The copy has each selected index once, in ascending order. The view puts them in the user's.
        let mut ascending = Vec::new();
        let mut positions = Vec::new();
        let mut removed_axes = 0;
        for (number, (axis, stays)) in selection.resolve(&dataspace.shape)?.into_iter().enumerate() {
            let (sorted, order) = axis.sorted();
            ascending.push(sorted);
            positions.push(order);
            removed_axes |= u32::from(!stays) << number;
        }
        let mut array = editor.lend_elements(id, &ascending)?;
        array.path = self.label(file).into();
        Ok(View::new(array).with_axes(positions.into(), removed_axes))
    }

    /// All its elements, in row-major order.
    ///
    /// # Errors
    ///
    /// As for [`slice`](Self::slice) and [`View::read`].
    pub fn read<T: Element>(&self) -> Result<Vec<T>> {
        self.slice(Selection::default())?.read()
    }

    /// A [reference](ObjectHandle::reference) to the selected elements.
    ///
    /// # Errors
    ///
    /// As for [`Writer::region_reference`](crate::Writer::region_reference).
    pub fn region_reference(&self, selection: impl IntoSelection) -> Result<Reference> {
        self.reference_to(Some(region_of(&selection.into_selection()?, &self.shape()?)?))
    }

    /// A [reference](ObjectHandle::reference) to single elements.
    ///
    /// # Errors
    ///
    /// As for [`Writer::points_reference`](crate::Writer::points_reference).
    pub fn points_reference(&self, points: &Points) -> Result<Reference> {
        points.check_within(&self.shape()?)?;
        self.reference_to(Some(Region::Points(points.iter().map(<[u64]>::to_vec).collect())))
    }

    /// Writes all its elements, in row-major order.
    ///
    /// # Errors
    ///
    /// As for [`Writer::write`](crate::Writer::write).
    pub fn write<T: Storable>(&self, values: &[T]) -> Result<()> {
        self.edit(|writer| writer.write(".", values))
    }

    /// Writes the selected elements.
    ///
    /// # Errors
    ///
    /// As for [`Writer::write_slice`](crate::Writer::write_slice).
    pub fn write_slice<T: Storable>(&self, selection: impl IntoSelection, values: &[T]) -> Result<()> {
        self.edit(|writer| writer.write_slice(".", selection, values))
    }

    /// Writes single elements.
    ///
    /// # Errors
    ///
    /// As for [`Writer::write_points`](crate::Writer::write_points).
    pub fn write_points<T: Storable>(&self, points: &Points, values: &[T]) -> Result<()> {
        self.edit(|writer| writer.write_points(".", points, values))
    }

    /// Adds whole rows at the end of the first axis.
    ///
    /// # Errors
    ///
    /// As for [`Writer::append`](crate::Writer::append).
    pub fn append<T: Storable>(&self, values: &[T]) -> Result<()> {
        self.edit(|writer| writer.append(".", values))
    }

    /// Changes its shape within its maximum.
    ///
    /// # Errors
    ///
    /// As for [`Writer::resize`](crate::Writer::resize).
    pub fn resize(&self, shape: &[u64]) -> Result<()> {
        self.edit(|writer| writer.resize(".", shape))
    }
}

impl Deref for DatasetHandle {
    type Target = ObjectHandle;

    fn deref(&self) -> &ObjectHandle {
        &self.0
    }
}
