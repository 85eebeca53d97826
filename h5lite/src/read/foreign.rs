//! Says what a file is that has no HDF5 signature, where its first bytes tell.

use crate::error::{Error, error};

const MANGLED: &str = "this was an HDF5 file, but a transfer in text mode or an editor has changed its bytes; \
                       copy it again in binary mode";

const KNOWN: [(&[&[u8]], &str); 16] = [
    (
        &[
            b"\x89HDF\n",
            b"\x89HDF\r",
            b"\tHDF",
            b"?HDF",
            b"\xc2\x89HDF",
            b"\xef\xbf\xbdHDF",
            b"\xe2\x80\xb0HDF",
        ],
        MANGLED,
    ),
    (&[b"\x0e\x03\x13\x01"], "this is HDF4, an older and different format; convert it with h4toh5"),
    (
        &[b"CDF\x01", b"CDF\x02", b"CDF\x05"],
        "this is classic netCDF, not HDF5; convert it with `nccopy -k nc4`",
    ),
    (&[b"\x1f\x8b"], "this is compressed with gzip; unpack it first"),
    (&[b"BZh"], "this is compressed with bzip2; unpack it first"),
    (&[b"\xfd7zXZ\0"], "this is compressed with xz; unpack it first"),
    (&[b"\x28\xb5\x2f\xfd"], "this is compressed with zstd; unpack it first"),
    (&[b"PK\x03\x04", b"PK\x05\x06"], "this is a ZIP archive; unpack it first"),
    (&[b"7z\xbc\xaf\x27\x1c"], "this is a 7-Zip archive; unpack it first"),
    (&[b"version https://git-lfs"], "this is a Git LFS pointer, and not the file itself; run `git lfs pull`"),
    (&[b"/annex/objects/"], "this is a git-annex pointer, and not the file itself; run `git annex get`"),
    (
        &[b"<!DOCTYPE html", b"<!doctype html", b"<html"],
        "this is a web page, as a failed download leaves; fetch it again",
    ),
    (&[b"MATLAB 5.0"], "this is a MAT-file of an older version; only those saved with -v7.3 are HDF5"),
    (&[b"PAR1"], "this is a Parquet file, not HDF5"),
    (&[b"\x93NUMPY"], "this is a NumPy array, not HDF5"),
    (&[b"SQLite format 3"], "this is an SQLite database, not HDF5"),
];

pub(super) fn explain(start: &[u8]) -> Error {
    let known = KNOWN.iter().find(|(signatures, _)| signatures.iter().any(|it| start.starts_with(it)));
    let message = match known {
        Some((_, message)) => message,
        None if start.is_empty() => "the file is empty",
        None if start.iter().all(|&byte| byte == 0) => {
            "the file starts with zeros where the HDF5 signature belongs, as after a copy or a write that did not finish"
        }
        None => "this is not an HDF5 file: it has no HDF5 signature",
    };
    error!(NotHdf5, "{message}")
}
