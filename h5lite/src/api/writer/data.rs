//! Writes and appends elements, whether they are given as values or as stored bytes.

use std::borrow::Cow;

use crate::api::selection::Selection;
use crate::api::slot::encode;
use crate::api::storable::Storable;
use crate::datatype::Datatype;
use crate::error::{Result, ensure};
use crate::format::message::dataspace::Dataspace;
use crate::format::volume;
use crate::read::axis::{self, Axis, PerAxis};
use crate::write::editor::Editor;
use crate::write::graph::{HeldIn, Id};

/// Elements to be written: either typed values, or bytes that are in their stored form already.
pub(super) trait Data {
    fn count(&self, datatype: &Datatype) -> Result<u64>;
    fn stored(&self, editor: &mut Editor, id: Id, datatype: &Datatype) -> Result<Cow<'_, [u8]>>;
}

impl<T: Storable> Data for &[T] {
    fn count(&self, _: &Datatype) -> Result<u64> {
        Ok(self.len() as u64)
    }

    fn stored(&self, editor: &mut Editor, id: Id, datatype: &Datatype) -> Result<Cow<'_, [u8]>> {
        if datatype.has_references() {
            editor.check_writable(id)?;
        }
        encode(editor, (id, HeldIn::Elements), datatype, self)
    }
}

pub(super) struct Bytes<'a>(pub(super) &'a [u8]);

impl Data for Bytes<'_> {
    fn count(&self, datatype: &Datatype) -> Result<u64> {
        ensure!(!datatype.has_pointers(), Conversion(WrongType), "{datatype} cannot be written from bytes");
        let length = self.0.len();
        ensure!(
            length.is_multiple_of(datatype.size),
            InvalidInput(WrongShape),
            "{length} bytes are no whole number of {datatype}"
        );
        Ok((length / datatype.size) as u64)
    }

    fn stored(&self, _: &mut Editor, _: Id, _: &Datatype) -> Result<Cow<'_, [u8]>> {
        Ok(Cow::Borrowed(self.0))
    }
}

pub(super) fn expect_count(given: u64, needed: u64) -> Result<()> {
    ensure!(given == needed, InvalidInput(WrongShape), "{given} elements are given, but {needed} are needed");
    Ok(())
}

pub(super) fn write(editor: &mut Editor, id: Id, selection: &Selection, data: impl Data) -> Result<()> {
    let (datatype, space) = editor.describe(id)?;
    let axes: Vec<_> = selection.resolve(&space.shape)?.into_iter().map(|(axis, _)| axis).collect();
    ensure!(
        axes.iter().all(Axis::is_ascending),
        InvalidInput(BadSelection),
        "the indices to write to must ascend along each axis"
    );
    expect_count(data.count(&datatype)?, if space.is_null { 0 } else { axis::count(&axes) })?;
    let stored = data.stored(editor, id, &datatype)?;
    editor.write(id, None, &axes, &stored)
}

pub(super) fn append(editor: &mut Editor, id: Id, data: impl Data) -> Result<()> {
    let (datatype, Dataspace { mut shape, .. }) = editor.describe(id)?;
    ensure!(!shape.is_empty(), InvalidInput(WrongShape), "a dataset without axes cannot be appended to");
    let count = data.count(&datatype)?;
    let row = volume(&shape[1..]).unwrap_or(u64::MAX);
    ensure!(
        count.is_multiple_of(row),
        InvalidInput(WrongShape),
        "{count} elements are no whole number of rows of {row}"
    );
    let mut axes = PerAxis::from_iter(shape.iter().map(|&length| Axis::range(0..length)));
    let old_rows = shape[0];
    shape[0] = old_rows.saturating_add(count.checked_div(row).unwrap_or(0));
    axes[0] = Axis::range(old_rows..shape[0]);
    let stored = data.stored(editor, id, &datatype)?;
    editor.write(id, Some(&shape), &axes, &stored)
}
