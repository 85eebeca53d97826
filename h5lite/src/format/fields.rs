//! The types of field that declared structures have besides plain integers.
//!
//! The superblock decides how wide a file's addresses and lengths are, so these take its [`Sizes`] as
//! their argument.

use binrw::io::{Read, Seek, Write};
use binrw::{BinRead, BinResult, BinWrite, Endian};

use super::{Sizes, all_ones};

/// The widest that a superblock may make an address or a length.
const MAX_WIDTH: usize = 32;

/// An address. `None` is the specification's undefined address, which has every bit set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Address(pub(super) Option<u64>);

/// An address that must not be undefined.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct DefinedAddress(pub(super) u64);

/// A length, or an offset within a heap.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Length(pub(super) u64);

/// A number whose width in bytes is its argument.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Number(pub(super) u64);

/// A version number, of which only `N` is known.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Version<const N: u8>;

/// Why a field is not valid. [`Cursor::declared`](super::Cursor::declared) makes one of our errors of it.
#[cold]
fn invalid(stream: &mut impl Seek, problem: &str) -> binrw::Error {
    binrw::Error::AssertFail { pos: stream.stream_position().unwrap_or(0), message: problem.to_owned() }
}

/// What fills a field of more than eight bytes above the 64 bits that we keep.
pub(super) fn extension_byte(value: u64) -> u8 {
    if value == u64::MAX { 0xff } else { 0 }
}

#[inline]
fn read_number(reader: &mut (impl Read + Seek), width: usize) -> BinResult<u64> {
    let mut low = [0; 8];
    if width == 8 {
        reader.read_exact(&mut low)?;
        return Ok(u64::from_le_bytes(low));
    }
    read_unusual_number(reader, width)
}

#[inline(never)]
fn read_unusual_number(reader: &mut (impl Read + Seek), width: usize) -> BinResult<u64> {
    let mut low = [0; 8];
    reader.read_exact(&mut low[..width.min(8)])?;
    let value = u64::from_le_bytes(low);
    let high = &mut [0; MAX_WIDTH][..width.saturating_sub(8)];
    reader.read_exact(high)?;
    if high.iter().any(|&byte| byte != extension_byte(value)) {
        return Err(invalid(reader, "a number is larger than 64 bits"));
    }
    Ok(value)
}

#[inline]
fn write_number(writer: &mut (impl Write + Seek), value: u64, width: usize) -> BinResult<()> {
    if value > all_ones(width) {
        return Err(invalid(writer, "a number is too large for its field"));
    }
    let mut bytes = [extension_byte(value); MAX_WIDTH];
    bytes[..8].copy_from_slice(&value.to_le_bytes());
    Ok(writer.write_all(&bytes[..width])?)
}

impl BinRead for Number {
    type Args<'a> = (usize,);

    fn read_options<R: Read + Seek>(reader: &mut R, _: Endian, (width,): (usize,)) -> BinResult<Self> {
        read_number(reader, width).map(Self)
    }
}

impl BinWrite for Number {
    type Args<'a> = (usize,);

    #[inline]
    fn write_options<W: Write + Seek>(&self, writer: &mut W, _: Endian, (width,): (usize,)) -> BinResult<()> {
        write_number(writer, self.0, width)
    }
}

impl BinRead for Length {
    type Args<'a> = (Sizes,);

    fn read_options<R: Read + Seek>(reader: &mut R, _: Endian, (sizes,): (Sizes,)) -> BinResult<Self> {
        read_number(reader, sizes.length).map(Self)
    }
}

impl BinWrite for Length {
    type Args<'a> = (Sizes,);

    #[inline]
    fn write_options<W: Write + Seek>(&self, writer: &mut W, _: Endian, (sizes,): (Sizes,)) -> BinResult<()> {
        write_number(writer, self.0, sizes.length)
    }
}

impl BinRead for Address {
    type Args<'a> = (Sizes,);

    fn read_options<R: Read + Seek>(reader: &mut R, _: Endian, (sizes,): (Sizes,)) -> BinResult<Self> {
        let value = read_number(reader, sizes.offset)?;
        Ok(Self((value != all_ones(sizes.offset)).then_some(value)))
    }
}

impl BinWrite for Address {
    type Args<'a> = (Sizes,);

    #[inline]
    fn write_options<W: Write + Seek>(&self, writer: &mut W, _: Endian, (sizes,): (Sizes,)) -> BinResult<()> {
        let undefined = all_ones(sizes.offset);
        if self.0 == Some(undefined) {
            return Err(invalid(writer, "an address would read as undefined"));
        }
        write_number(writer, self.0.unwrap_or(undefined), sizes.offset)
    }
}

impl BinRead for DefinedAddress {
    type Args<'a> = (Sizes,);

    fn read_options<R: Read + Seek>(reader: &mut R, endian: Endian, args: (Sizes,)) -> BinResult<Self> {
        let Address(address) = Address::read_options(reader, endian, args)?;
        address.map(Self).ok_or_else(|| invalid(reader, "an address is undefined"))
    }
}

impl BinWrite for DefinedAddress {
    type Args<'a> = (Sizes,);

    #[inline]
    fn write_options<W: Write + Seek>(
        &self,
        writer: &mut W,
        endian: Endian,
        args: (Sizes,),
    ) -> BinResult<()> {
        Address(Some(self.0)).write_options(writer, endian, args)
    }
}

impl<const N: u8> BinRead for Version<N> {
    type Args<'a> = ();

    fn read_options<R: Read + Seek>(reader: &mut R, endian: Endian, (): ()) -> BinResult<Self> {
        if u8::read_options(reader, endian, ())? == N {
            return Ok(Self);
        }
        // No other field gives this error, so the adapter can tell "unsupported" from "corrupt".
        Err(binrw::Error::NoVariantMatch { pos: reader.stream_position()? - 1 })
    }
}

impl<const N: u8> BinWrite for Version<N> {
    type Args<'a> = ();

    #[inline]
    fn write_options<W: Write + Seek>(&self, writer: &mut W, endian: Endian, (): ()) -> BinResult<()> {
        N.write_options(writer, endian, ())
    }
}

/// The superblock's fields Size of Offsets and Size of Lengths.
impl BinRead for Sizes {
    type Args<'a> = ();

    fn read_options<R: Read + Seek>(reader: &mut R, endian: Endian, (): ()) -> BinResult<Self> {
        let offset = usize::from(u8::read_options(reader, endian, ())?);
        let length = usize::from(u8::read_options(reader, endian, ())?);
        if !Self::WIDTHS.contains(&offset) || !Self::WIDTHS.contains(&length) {
            return Err(invalid(reader, "impossible address size"));
        }
        Ok(Self { offset, length })
    }
}

impl BinWrite for Sizes {
    type Args<'a> = ();

    #[inline]
    fn write_options<W: Write + Seek>(&self, writer: &mut W, _: Endian, (): ()) -> BinResult<()> {
        Ok(writer.write_all(&[self.offset as u8, self.length as u8])?)
    }
}
