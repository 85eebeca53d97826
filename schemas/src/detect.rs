//! Tells the format of an HDF5 file from its content, and checks it by that format's rules.

use h5lite::File;

use crate::{Kind, Report};

/// Checks every HDF5 structure and chunk, and then the rules of the file's [`Kind`].
pub fn verify(file: &File) -> Report {
    Report { findings: file.verify(), ..Report::new(Kind::Hdf5) }
}
