//! The fast way from columns of numbers to stored rows. It gives up wherever a value needs a closer look.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type};
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::DataType;
use h5lite::Datatype;

use super::columns;
use super::target::Target;
use crate::columnar::cast;

const NUMBER_TYPES: [DataType; 10] = {
    use DataType::{Float32, Float64, Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64};
    [Float64, Int64, Float32, UInt64, Int32, UInt32, Int16, UInt16, Int8, UInt8]
};

/// The Arrow type that has the very bytes of each column's stored type, if all have one.
pub(super) fn stored_types(target: &Target) -> Option<Vec<DataType>> {
    let of = |datatype: &Datatype| {
        if *datatype == Datatype::of::<bool>().ok()? {
            return Some(DataType::Boolean);
        }
        NUMBER_TYPES.into_iter().find(|number| columns::datatype(number).is_ok_and(|it| it == *datatype))
    };
    target.slots.iter().map(|slot| of(&slot.datatype)).collect()
}

/// The rows as they are stored, if each value fits its type exactly.
pub(super) fn pack(batch: &RecordBatch, target: &Target, types: &[DataType]) -> Option<Vec<u8>> {
    let row_bytes = target.row_bytes();
    let mut rows = vec![0; batch.num_rows() * row_bytes];
    for (slot, data_type) in target.slots.iter().zip(types) {
        let numbers = exactly(batch.column(slot.column), data_type)?.to_data();
        let size = slot.datatype.size();
        let bytes = &numbers.buffers()[0][numbers.offset() * size..];
        let places = rows.chunks_exact_mut(row_bytes).map(|row| &mut row[slot.offset..]);
        match size {
            1 => spread::<1>(bytes, places),
            2 => spread::<2>(bytes, places),
            4 => spread::<4>(bytes, places),
            _ => spread::<8>(bytes, places),
        }
    }
    Some(rows)
}

fn spread<'a, const SIZE: usize>(bytes: &[u8], places: impl Iterator<Item = &'a mut [u8]>) {
    for (place, number) in places.zip(bytes.as_chunks::<SIZE>().0) {
        place[..SIZE].copy_from_slice(number);
    }
}

/// The same numbers in another type, with NaN for those that are missing.
fn exactly(given: &ArrayRef, wanted: &DataType) -> Option<ArrayRef> {
    if *wanted == DataType::Boolean {
        let is_whole = given.data_type() == wanted && given.null_count() == 0;
        return cast(given, &DataType::UInt8).ok().filter(|_| is_whole);
    }
    if !NUMBER_TYPES.contains(given.data_type()) {
        return None;
    }
    let converted = cast(given, wanted).ok()?;
    if given.data_type() != wanted && *cast(&converted, given.data_type()).ok()? != **given {
        return None;
    }
    match wanted {
        _ if converted.null_count() == 0 => Some(converted),
        DataType::Float64 => {
            let filled = converted.as_primitive::<Float64Type>().iter().map(|it| it.unwrap_or(f64::NAN));
            Some(std::sync::Arc::new(arrow_array::Float64Array::from_iter_values(filled)))
        }
        DataType::Float32 => {
            let filled = converted.as_primitive::<Float32Type>().iter().map(|it| it.unwrap_or(f32::NAN));
            Some(std::sync::Arc::new(arrow_array::Float32Array::from_iter_values(filled)))
        }
        _ => None,
    }
}
