//! Writing the arrays of the `ndarray` crate, in whatever order they lie in memory.

use std::borrow::Cow;

use ndarray::{ArrayBase, Data, Dimension};

use super::{Writer, write};
use crate::api::selection::{IntoSelection, Selection};
use crate::api::spec::DatasetSpec;
use crate::api::storable::Storable;
use crate::error::{Result, ensure};
use crate::write::editor::Editor;
use crate::write::graph::Id;

impl DatasetSpec {
    /// A dataset with the shape of `array`, of the type that its elements are stored as.
    pub fn of_array<S: Data<Elem: Storable>, D: Dimension>(array: &ArrayBase<S, D>) -> Self {
        Self::of::<S::Elem>(&shape_of(array))
    }
}

impl Writer {
    /// Like [`create_dataset_with`](Self::create_dataset_with), from an array that has the dataset's shape.
    ///
    /// # Errors
    ///
    /// As for [`create_dataset`](Self::create_dataset) and [`write_array`](Self::write_array).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// let columns = ndarray::array![[1, 2, 3], [4, 5, 6]].reversed_axes();
    /// writer.create_array("table", &h5lite::DatasetSpec::of_array(&columns), &columns)?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("table")?.read::<i32>()?, [1, 4, 2, 5, 3, 6]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn create_array<S: Data<Elem: Storable + Clone>, D: Dimension>(
        &mut self,
        path: impl AsRef<[u8]>,
        spec: &DatasetSpec,
        array: &ArrayBase<S, D>,
    ) -> Result<()> {
        self.create_with(path, spec, |editor, id| write_array(editor, id, &Selection::default(), array))
    }

    /// Like [`write_slice`](Self::write_slice), from an array that has the selection's shape.
    ///
    /// # Errors
    ///
    /// As for [`write_slice`](Self::write_slice). The reason is `WrongShape` if the shapes differ, even with
    /// the same number of elements.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset("table", &h5lite::DatasetSpec::of::<i32>(&[2, 2]))?;
    /// writer.write_array("table", (.., 1), &ndarray::array![7, 8])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("table")?.read::<i32>()?, [0, 7, 0, 8]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn write_array<S: Data<Elem: Storable + Clone>, D: Dimension>(
        &mut self,
        path: impl AsRef<[u8]>,
        selection: impl IntoSelection,
        array: &ArrayBase<S, D>,
    ) -> Result<()> {
        self.with_object(path, |editor, id| write_array(editor, id, &selection.into_selection()?, array))
    }

    /// Sets an attribute that has the shape of `array`.
    ///
    /// # Errors
    ///
    /// As for [`set_attr`](Self::set_attr).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.set_attr_array("/", "rotation", &ndarray::Array2::<f64>::eye(3))?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.attr("rotation")?.shape(), [3, 3]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn set_attr_array<S: Data<Elem: Storable + Clone>, D: Dimension>(
        &mut self,
        path: impl AsRef<[u8]>,
        name: impl AsRef<[u8]>,
        array: &ArrayBase<S, D>,
    ) -> Result<()> {
        self.set_attr_as(path, name, &S::Elem::datatype()?, Some(&shape_of(array)), &row_major(array))
    }
}

fn write_array<S: Data<Elem: Storable + Clone>, D: Dimension>(
    editor: &mut Editor,
    id: Id,
    selection: &Selection,
    array: &ArrayBase<S, D>,
) -> Result<()> {
    let (_, dataspace) = editor.describe(id)?;
    let axes = selection.resolve(&dataspace.shape)?;
    let needed: Vec<_> = axes.iter().filter(|(_, stays)| *stays).map(|(axis, _)| axis.len()).collect();
    let given = shape_of(array);
    ensure!(given == needed, InvalidInput(WrongShape), "the array has the shape {given:?}, not {needed:?}");
    write(editor, id, selection, &*row_major(array))
}

fn shape_of<S: Data, D: Dimension>(array: &ArrayBase<S, D>) -> Vec<u64> {
    array.shape().iter().map(|&length| length as u64).collect()
}

fn row_major<S: Data<Elem: Clone>, D: Dimension>(array: &ArrayBase<S, D>) -> Cow<'_, [S::Elem]> {
    match array.as_slice() {
        Some(elements) => Cow::Borrowed(elements),
        None => Cow::Owned(array.iter().cloned().collect()),
    }
}
