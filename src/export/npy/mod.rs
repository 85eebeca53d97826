//! NumPy's `.npy`: a header that gives the type and the shape, then the elements.

mod dtype;

use std::io::Write;

use anyhow::{Context, Result, bail, ensure};

use crate::data::Data;
use dtype::{Dtype, tuple};

const MAGIC: &[u8] = b"\x93NUMPY";
const ALIGNMENT: usize = 64;

pub fn write(data: &Data, out: &mut impl Write) -> Result<()> {
    let Data::Array(variable) = data else {
        bail!("a .npy file holds one array; name a dataset, or export the group to another format");
    };
    let path = || variable.path().to_owned();
    ensure!(!variable.is_null(), "{}: .npy cannot hold a null dataspace; export to .json", path());
    let mut dtype = Dtype::new(variable.datatype()).with_context(path)?;
    if dtype.has_unicode() {
        variable.values()?.try_for_each(|value| value.map(|value| dtype.make_room(&value)))?;
    }
    let (item, item_shape) = dtype.split_shape();
    out.write_all(&header(&item.description(), &[variable.shape(), item_shape].concat()))?;
    if dtype::is_stored_as_numpy_does(variable.datatype()) {
        return variable.blocks()?.try_for_each(|block| Ok(out.write_all(&block.read_bytes()?)?));
    }
    variable.values()?.try_for_each(|value| dtype.encode(&value?, out).with_context(path))
}

fn header(description: &str, shape: &[u64]) -> Vec<u8> {
    let text = format!("{{'descr': {description}, 'fortran_order': False, 'shape': {}}}", tuple(shape));
    // Every reader knows version 1, but only version 3 has UTF-8 and room for any length.
    let is_simple = text.is_ascii() && text.len() + ALIGNMENT <= u16::MAX.into();
    let (version, length_size) = if is_simple { ([1, 0], 2) } else { ([3, 0], 4) };
    let start = MAGIC.len() + version.len() + length_size;
    let end = (start + text.len() + 1).next_multiple_of(ALIGNMENT);
    let mut header = [MAGIC, &version, &(end - start).to_le_bytes()[..length_size], text.as_bytes()].concat();
    header.resize(end - 1, b' ');
    header.push(b'\n');
    header
}
