//! Decodes a datatype of any version.

use super::class::*;
use crate::datatype::{
    ByteOrder, Class, Datatype, Field, FloatLayout, IntegerLayout, ReferenceKind, StringLayout,
    StringPadding, Variant,
};
use crate::error::{Result, error};
use crate::format::{Cursor, MAX_RANK, number, until_nul, volume, width_of};

/// What every class starts with.
#[derive(Clone, Copy)]
struct Head {
    version: u8,
    /// The specification's Class Bit Field.
    flags: u32,
    size: usize,
    /// How many more levels of types may follow.
    nesting: u32,
}

impl Head {
    fn bits(self, position: u32, count: u32) -> u8 {
        (self.flags >> position & ((1 << count) - 1)) as u8
    }

    fn order(self) -> ByteOrder {
        if self.bits(0, 1) == 0 { ByteOrder::Little } else { ByteOrder::Big }
    }

    fn holds_bits(self, position: impl Into<u64>, count: impl Into<u64>) -> bool {
        position.into() + count.into() <= self.size as u64 * 8
    }
}

pub(crate) fn decode(c: &mut Cursor, nesting_limit: u32) -> Result<Datatype> {
    let too_deep =
        || error!(Limit(TypeNesting), "the datatype nests deeper than the limit type_nesting").at(c.offset());
    let nesting = nesting_limit.checked_sub(1).ok_or_else(too_deep)?;
    let class_and_version = c.u8()?;
    let flags = c.uint(3)? as u32;
    let size = c.u32()? as usize;
    let head = Head { version: class_and_version >> 4, flags, size, nesting };
    if !(1..=5).contains(&head.version) {
        return Err(c.unsupported(format!("version {}", head.version)));
    }
    c.require(size > 0, "its size is zero")?;
    let class = match class_and_version & 0x0f {
        INTEGER => {
            Class::Integer(IntegerLayout { signed: head.bits(3, 1) == 1, ..decode_unsigned(c, head)? })
        }
        FLOAT => Class::Float(decode_float(c, head)?),
        TIME => Class::Time(decode_time(c, head)?),
        STRING => Class::FixedString(decode_string(c, head, 0)?),
        BITFIELD => Class::Bitfield(decode_unsigned(c, head)?),
        OPAQUE => Class::Opaque(until_nul(c.take(head.bits(0, 8).into())?).to_vec()),
        COMPOUND => Class::Compound(c.repeat(flags & 0xffff, |c| decode_field(c, head))?),
        REFERENCE => Class::Reference(decode_reference(c, head)?),
        ENUM => decode_enum(c, head)?,
        VARIABLE_LENGTH => decode_variable_length(c, head)?,
        ARRAY => decode_array(c, head)?,
        COMPLEX => decode_complex(c, head)?,
        class => return Err(c.unsupported(format!("class {class}"))),
    };
    let datatype = Datatype { size, class };
    let fields = datatype.fields_by_offset();
    c.require(fields.windows(2).all(|pair| pair[0].range().end <= pair[1].offset), "its fields overlap")?;
    Ok(datatype)
}

fn decode_unsigned(c: &mut Cursor, head: Head) -> Result<IntegerLayout> {
    let offset = c.u16()?;
    let precision = c.u16()?;
    c.require(precision > 0 && head.holds_bits(offset, precision), "its bits do not fit its size")?;
    Ok(IntegerLayout { order: head.order(), signed: false, offset, precision, padding: head.bits(1, 2) })
}

fn decode_time(c: &mut Cursor, head: Head) -> Result<IntegerLayout> {
    let precision = c.u16()?;
    c.require(precision > 0 && head.holds_bits(0u8, precision), "its bits do not fit its size")?;
    Ok(IntegerLayout { order: head.order(), signed: true, offset: 0, precision, padding: 0 })
}

fn decode_float(c: &mut Cursor, head: Head) -> Result<FloatLayout> {
    let is_vax = head.version >= 3 && head.bits(6, 1) == 1;
    let layout = FloatLayout {
        order: if is_vax { ByteOrder::Vax } else { head.order() },
        padding: head.bits(1, 3),
        normalization: head.bits(4, 2),
        sign_position: head.bits(8, 8),
        offset: c.u16()?,
        precision: c.u16()?,
        exponent_position: c.u8()?,
        exponent_bits: c.u8()?,
        mantissa_position: c.u8()?,
        mantissa_bits: c.u8()?,
        bias: c.u32()?,
    };
    let fits = head.holds_bits(layout.sign_position, 1u8)
        && head.holds_bits(layout.exponent_position, layout.exponent_bits)
        && head.holds_bits(layout.mantissa_position, layout.mantissa_bits);
    c.require(fits && (1..=62).contains(&layout.exponent_bits), "its bits do not fit its size")?;
    c.require(layout.normalization <= FloatLayout::IMPLIED_ONE, "impossible normalisation")?;
    Ok(layout)
}

/// Decodes the padding and the character set, which start at bit `position` of the flags.
fn decode_string(c: &Cursor, head: Head, position: u32) -> Result<StringLayout> {
    let padding = match head.bits(position, 4) {
        0 => StringPadding::NullTerminated,
        1 => StringPadding::Nulls,
        2 => StringPadding::Spaces,
        other => return Err(c.unsupported(format!("string padding {other}"))),
    };
    Ok(StringLayout { padding, utf8: head.bits(position + 4, 4) == 1 })
}

fn decode_name(c: &mut Cursor, head: Head) -> Result<Vec<u8>> {
    let name = c.c_string()?;
    if head.version < 3 {
        c.skip_padding(name.len() + 1)?;
    }
    Ok(name.to_vec())
}

fn decode_field(c: &mut Cursor, head: Head) -> Result<Field> {
    let name = decode_name(c, head)?;
    let offset = c.uint(if head.version < 3 { 4 } else { width_of(head.size as u64) })?;
    // Before there was an array class, a field could have up to four axes.
    let mut shape = Vec::new();
    if head.version == 1 {
        let rank = c.u8()?;
        c.require(rank <= 4, "a field has too many axes")?;
        c.reserved(3)?;
        let _dimension_permutation = c.u32()?;
        c.reserved(4)?;
        shape = c.repeat(4u8, |c| c.uint(4))?;
        shape.truncate(rank.into());
    }
    let mut datatype = decode(c, head.nesting)?;
    if !shape.is_empty() {
        let size = array_size(c, &datatype, &shape)?;
        datatype = Datatype { size, class: Class::Array(Box::new(datatype), shape) };
    }
    c.require(offset + datatype.size as u64 <= head.size as u64, "a field lies outside its compound")?;
    Ok(Field { name, offset: offset as usize, datatype })
}

fn decode_reference(c: &Cursor, head: Head) -> Result<ReferenceKind> {
    match head.bits(0, 4) {
        0 => Ok(ReferenceKind::Object),
        1 => Ok(ReferenceKind::Region),
        2..=4 => Ok(ReferenceKind::Any),
        other => Err(c.unsupported(format!("kind of reference {other}"))),
    }
}

fn decode_enum(c: &mut Cursor, head: Head) -> Result<Class> {
    let base = decode(c, head.nesting)?;
    let (Class::Integer(layout) | Class::Bitfield(layout)) = &base.class else {
        return Err(c.corrupt("an enum is not built on an integer"));
    };
    c.require(base.size == head.size, "an enum and its integer differ in size")?;
    let names = c.repeat(head.flags & 0xffff, |c| decode_name(c, head))?;
    let variant = |name| Ok(Variant { name, value: number::integer(c.take(base.size)?, layout) as i128 });
    let variants = names.into_iter().map(variant).collect::<Result<_>>()?;
    Ok(Class::Enum(Box::new(base), variants))
}

fn decode_variable_length(c: &mut Cursor, head: Head) -> Result<Class> {
    let base = decode(c, head.nesting)?;
    match head.bits(0, 4) {
        0 => Ok(Class::Sequence(Box::new(base))),
        1 => decode_string(c, head, 4).map(Class::VariableString),
        other => Err(c.unsupported(format!("kind of variable-length data {other}"))),
    }
}

fn decode_array(c: &mut Cursor, head: Head) -> Result<Class> {
    let rank = c.u8()?;
    c.require(usize::from(rank) <= MAX_RANK, "an array has too many axes")?;
    if head.version < 3 {
        c.reserved(3)?;
    }
    let shape = c.repeat(rank, |c| c.uint(4))?;
    if head.version < 3 {
        let _permutation_indices = c.take(size_of::<u32>() * shape.len())?;
    }
    let base = decode(c, head.nesting)?;
    c.require(array_size(c, &base, &shape)? == head.size, "an array and its elements differ in size")?;
    Ok(Class::Array(Box::new(base), shape))
}

fn array_size(c: &Cursor, base: &Datatype, shape: &[u64]) -> Result<usize> {
    let size = volume(shape).and_then(|count| count.checked_mul(base.size as u64));
    let size = size.and_then(|size| u32::try_from(size).ok()).filter(|&size| size > 0);
    Ok(size.ok_or_else(|| c.corrupt("an array has an impossible size"))? as usize)
}

fn decode_complex(c: &mut Cursor, head: Head) -> Result<Class> {
    if head.bits(0, 3) != 1 {
        return Err(c.unsupported("form of complex number"));
    }
    let base = decode(c, head.nesting)?;
    let is_pair = matches!(base.class, Class::Float(_)) && base.size.checked_mul(2) == Some(head.size);
    c.require(is_pair, "a complex number is not two floats")?;
    Ok(Class::Complex(Box::new(base)))
}
