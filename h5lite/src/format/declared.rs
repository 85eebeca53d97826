//! Reads, writes and measures the structures that are declared with binrw.
//!
//! A declaration has the fixed part of a structure, without its checksum. Lists that follow it go
//! through [`Cursor::repeat`], because binrw's `count` would set memory aside for any number that a
//! damaged file names. Versions are told apart by hand, because binrw's enums try each variant in turn,
//! and would call an unknown version corrupt.

use binrw::io::Seek;
use binrw::{BinRead, BinResult, BinWrite, Endian, io};

use super::{Builder, Cursor};
use crate::error::{Error, Result};

/// More than the largest declaration takes with the widest addresses, which is a fractal heap's header.
const MAX_SIZE: usize = 512;

impl Cursor<'_> {
    #[inline]
    pub(super) fn declared<T: BinRead>(&mut self, arguments: T::Args<'_>) -> Result<T> {
        let parsed = self.parse(arguments);
        self.advance_past(parsed)
    }

    /// For a structure that fills all of this cursor's bytes, and ends with their checksum.
    pub(super) fn declared_with_checksum<T: BinRead>(&mut self, arguments: T::Args<'_>) -> Result<T> {
        let parsed = self.parse(arguments);
        // Without its signature it is no such structure at all. Any other fault is most likely damage
        // that the checksum shows too, and that says more.
        if !parsed.as_ref().is_err_and(|error| matches!(error.root_cause(), binrw::Error::BadMagic { .. })) {
            self.trailing_checksum()?;
        }
        self.advance_past(parsed)
    }

    /// The structure, and its size.
    #[inline]
    fn parse<T: BinRead>(&self, arguments: T::Args<'_>) -> BinResult<(T, u64)> {
        let mut reader = io::Cursor::new(self.rest());
        let structure = T::read_options(&mut reader, Endian::Little, arguments)?;
        Ok((structure, reader.position()))
    }

    #[inline]
    fn advance_past<T>(&mut self, parsed: BinResult<(T, u64)>) -> Result<T> {
        let (structure, size) = parsed.map_err(|error| self.explain(&error))?;
        self.take_counted(size)?;
        Ok(structure)
    }

    /// Gives an error of binrw its kind, the structure's name and its position in the file.
    #[cold]
    fn explain(&self, error: &binrw::Error) -> Error {
        let after = |count: u64| {
            let mut c = self.clone();
            c.take_counted(count.min(c.rest().len() as u64)).ok();
            c
        };
        match error.root_cause() {
            binrw::Error::BadMagic { .. } => self.corrupt("its signature is missing"),
            binrw::Error::AssertFail { pos, message } => after(*pos).corrupt(message),
            binrw::Error::NoVariantMatch { pos } => {
                let version = after(*pos).u8().unwrap_or_default();
                after(pos + 1).unsupported(format!("version {version}"))
            }
            _ => after(u64::MAX).corrupt("it ends too early"),
        }
    }
}

impl Builder {
    pub(super) fn declared<T: BinWrite>(&mut self, structure: &T, arguments: T::Args<'_>) -> &mut Self {
        let mut buffer = [0; MAX_SIZE];
        match write(structure, arguments, &mut buffer) {
            Some(size) => self.bytes(&buffer[..size]),
            None => self.overflow(),
        }
    }
}

/// The size of a declared structure that has no optional fields.
#[inline]
pub(super) fn size_of<T: BinWrite + Default>(arguments: T::Args<'_>) -> usize {
    let mut counter = io::NoSeek::new(std::io::sink());
    let written = T::default().write_options(&mut counter, Endian::Little, arguments);
    written.ok().and_then(|()| counter.stream_position().ok()).map_or(MAX_SIZE, |size| size as usize)
}

/// Returns the size, or `None` if a value is too large for its field.
fn write<T: BinWrite>(structure: &T, arguments: T::Args<'_>, buffer: &mut [u8]) -> Option<usize> {
    let mut writer = io::Cursor::new(buffer);
    structure.write_options(&mut writer, Endian::Little, arguments).ok()?;
    Some(writer.position() as usize)
}
