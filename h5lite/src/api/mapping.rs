//! The mappings of a new virtual dataset.

use super::region::region_of;
use super::selection::{IntoSelection, Selection};
use crate::error::Result;
use crate::format::region::{Region, Stripes};
use crate::format::virtual_map::Mapping;
use crate::write::virtual_dataset::NewMapping;

/// Says that part of a virtual dataset, the *target*, shows part of another dataset, the *source*.
///
/// The two are matched element by element in row-major order, so they need the same number of elements
/// but not the same shape. The source need not exist yet. A selection that is malformed or does not fit is
/// an error when the dataset is [created](crate::DatasetSpec::mappings).
///
/// ```
/// use h5lite::{DatasetSpec, Stripes, VirtualMapping};
/// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
/// writer.create_dataset_from("frame0", &[1, 2])?;
/// writer.create_dataset_from("frame1", &[3, 4])?;
///
/// // One row for each dataset of the series, however many there will be.
/// let rows = Stripes { start: 0, stride: 1, count: None, block: Some(1) };
/// let series = VirtualMapping::new(".", "frame%b", &[2]).target_stripes(&[rows, Stripes::range(0..2)]);
/// writer.create_dataset("movie", &DatasetSpec::of::<i32>(&[0, 2]).appendable().mappings([series]))?;
/// # writer.commit()?;
/// # let file = writer.snapshot()?;
/// assert_eq!(file.dataset("movie")?.read::<i32>()?, [1, 2, 3, 4]);
/// # Ok::<(), h5lite::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct VirtualMapping {
    file: Vec<u8>,
    dataset: Vec<u8>,
    source_shape: Vec<u64>,
    source: Option<Part>,
    target: Part,
}

#[derive(Clone, Debug)]
enum Part {
    Selected(Result<Selection>),
    Stripes(Vec<Stripes>),
}

impl Part {
    fn region(&self, shape: &[u64]) -> Result<Region> {
        match self {
            Self::Selected(selection) => region_of(selection.as_ref().map_err(Clone::clone)?, shape),
            Self::Stripes(axes) => Ok(Region::Regular(axes.clone())),
        }
    }
}

impl VirtualMapping {
    /// Maps all of `dataset` in `file`, which has `shape`, to all of the virtual dataset.
    ///
    /// The file `.` is that of the virtual dataset itself. In both names, `%b` stands for the number of
    /// each block of an unlimited target, and `%%` for a percent sign.
    pub fn new(file: impl AsRef<[u8]>, dataset: impl AsRef<[u8]>, shape: &[u64]) -> Self {
        Self {
            file: file.as_ref().to_vec(),
            dataset: dataset.as_ref().to_vec(),
            source_shape: shape.to_vec(),
            source: None,
            target: Part::Selected(Ok(Selection::default())),
        }
    }

    /// Takes only this part of the source. The indices along each axis must ascend.
    pub fn source(self, selection: impl IntoSelection) -> Self {
        Self { source: Some(Part::Selected(selection.into_selection())), ..self }
    }

    /// Fills only this part of the virtual dataset. The indices along each axis must ascend.
    pub fn target(self, selection: impl IntoSelection) -> Self {
        Self { target: Part::Selected(selection.into_selection()), ..self }
    }

    /// Like [`source`](Self::source), with stripes for each axis. Those of one axis may be unlimited.
    pub fn source_stripes(self, axes: &[Stripes]) -> Self {
        Self { source: Some(Part::Stripes(axes.to_vec())), ..self }
    }

    /// Like [`target`](Self::target), with stripes for each axis. Those of one unlimited axis may be
    /// unlimited too, and the dataset then grows with its sources.
    pub fn target_stripes(self, axes: &[Stripes]) -> Self {
        Self { target: Part::Stripes(axes.to_vec()), ..self }
    }

    /// The mapping in a virtual dataset of `shape`.
    pub(super) fn resolve(&self, shape: &[u64]) -> Result<NewMapping<'_>> {
        let source = match &self.source {
            Some(part) => part.region(&self.source_shape)?,
            None => Region::All,
        };
        let mapping =
            Mapping { file: &self.file, dataset: &self.dataset, source, target: self.target.region(shape)? };
        Ok(NewMapping { mapping, source_shape: &self.source_shape })
    }
}
