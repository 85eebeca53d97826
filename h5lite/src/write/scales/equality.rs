//! Decides whether a scale in the destination can stand for one in the source.

use crate::buffer;
use crate::error::Result;
use crate::read::array::Array;
use crate::read::axis::{self, Axis};
use crate::read::blocks::{self, BlockPlan};
use crate::read::heaps::Heaps;
use crate::read::node::Node;
use crate::read::scales::REFERENCE_LIST;

/// The attributes that say what the numbers mean. The same times since another day are another scale.
const MEANING: [&[u8]; 4] = [b"units", b"calendar", b"scale_factor", b"add_offset"];

pub(super) fn are_equal_scales(first: &Node, second: &Node) -> Result<bool> {
    let (Some(first_scale), Some(second_scale)) = (first.scale()?, second.scale()?) else { return Ok(false) };
    let first_array = Array::of_dataset(first, String::new())?;
    let second_array = Array::of_dataset(second, String::new())?;
    // In netCDF, a variable of fixed size cannot share a dimension that grows.
    let is_netcdf = first_scale.is_netcdf() || second_scale.is_netcdf();
    let is_unlimited = |array: &Array| array.dataspace.max_shape.contains(&None);
    if first_scale.is_bare != second_scale.is_bare
        || (is_netcdf && is_unlimited(&first_array) != is_unlimited(&second_array))
    {
        return Ok(false);
    }
    if is_netcdf && netcdf_length(first, &first_array)? != netcdf_length(second, &second_array)? {
        return Ok(false);
    }
    if first_scale.is_bare {
        return Ok(true);
    }
    for name in MEANING {
        let are_equal = match (first.attribute(name)?, second.attribute(name)?) {
            (Some(first), Some(second)) => have_equal_elements(&first, &second)?,
            (first, second) => first.is_none() && second.is_none(),
        };
        if !are_equal {
            return Ok(false);
        }
    }
    Ok(first_array.dataspace.shape == second_array.dataspace.shape
        && have_equal_elements(&first_array, &second_array)?)
}

/// An unlimited dimension is as long as the longest of its variables.
fn netcdf_length(scale: &Node, array: &Array) -> Result<u64> {
    let mut length = array.dataspace.shape.first().copied().unwrap_or(1);
    if !array.dataspace.can_grow() {
        return Ok(length);
    }
    let Some(users) = scale.attribute(REFERENCE_LIST)? else { return Ok(length) };
    for user in users.as_reference_list()?.unwrap_or_default() {
        // h5py leaves the entry of a dataset that it deletes.
        if let Some(address) = user.dataset
            && let Ok(dataset) =
                Node::read(&scale.source, address).and_then(|node| Array::of_dataset(&node, String::new()))
            && let Some(&user_length) = dataset.dataspace.shape.get(user.axis as usize)
        {
            length = length.max(user_length);
        }
    }
    Ok(length)
}

/// Text is equal however it is stored. All else must have one type and the same bytes.
fn have_equal_elements(first: &Array, second: &Array) -> Result<bool> {
    let are_text = first.datatype.is_string() && second.datatype.is_string();
    let are_alike = are_text || (first.datatype == second.datatype && !first.datatype.has_pointers());
    if !are_alike || first.dataspace.len() != second.dataspace.len() {
        return Ok(false);
    }
    let whole = Axis::whole(&first.dataspace.shape);
    if first.dataspace.shape != second.dataspace.shape {
        // Programs store a single value with or without an axis.
        let second_whole = Axis::whole(&second.dataspace.shape);
        return Ok(first.dataspace.len() == 1 && are_equal_parts((first, &whole), (second, &second_whole))?);
    }
    if first.dataspace.len() == 0 {
        return Ok(true);
    }
    first.check_read(&whole)?;
    for block in BlockPlan::new(first, &whole, first.datatype.size.max(second.datatype.size) as u64) {
        let axes = blocks::narrow(&whole, &block);
        if !are_equal_parts((first, &axes), (second, &axes))? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn are_equal_parts(
    (first, first_axes): (&Array, &[Axis]),
    (second, second_axes): (&Array, &[Axis]),
) -> Result<bool> {
    let first_bytes = read(first, first_axes)?;
    let second_bytes = read(second, second_axes)?;
    if !first.datatype.is_string() {
        return Ok(first_bytes == second_bytes);
    }
    let mut first_heaps = Heaps::new(&first.source);
    let mut second_heaps = Heaps::new(&second.source);
    for (a, b) in
        first_bytes.chunks_exact(first.datatype.size).zip(second_bytes.chunks_exact(second.datatype.size))
    {
        if first_heaps.string(a, &first.datatype)? != second_heaps.string(b, &second.datatype)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn read(array: &Array, axes: &[Axis]) -> Result<Vec<u8>> {
    array.check_read(axes)?;
    let mut bytes = buffer::zeroed(axis::count(axes) * array.datatype.size as u64)?;
    array.read(axes, &mut bytes)?;
    Ok(bytes)
}
