//! NumPy's `.npy`: a header that gives the type and the shape, then the elements.

mod dtype;

use std::io::Write;

use crate::Result;
use crate::data::Data;
use crate::error::{Located, bail, ensure};
use dtype::{Dtype, tuple};

const MAGIC: &[u8] = b"\x93NUMPY";
const ALIGNMENT: usize = 64;

pub fn write(data: &Data, out: &mut impl Write) -> Result<()> {
    data.check_exact()?;
    let Some(variable) = data.as_array() else {
        bail!(
            Unsupported,
            "a .npy file holds one array; name a dataset, or export the group to another format"
        );
    };
    let path = || variable.path();
    ensure!(
        !variable.is_null(),
        Unsupported,
        "{}: .npy cannot hold a null dataspace; export to .json",
        path()
    );
    let mut dtype = Dtype::new(variable.datatype()).at(path)?;
    if dtype.has_unicode() {
        for value in variable.values()? {
            dtype.make_room(&value?);
        }
    }
    let (item, item_shape) = dtype.split_shape();
    out.write_all(&header(&item.description(), &[variable.shape(), item_shape].concat()))?;
    if variable.is_as_stored() && dtype::is_stored_as_numpy_does(variable.datatype()) {
        for block in variable.blocks()? {
            out.write_all(&block.read_bytes()?)?;
        }
    } else {
        for value in variable.values()? {
            dtype.encode(&value?, out).at(path)?;
        }
    }
    Ok(())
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
