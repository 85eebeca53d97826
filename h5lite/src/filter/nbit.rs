//! N-bit: the significant bits of every number, most significant first, with nothing between them.
//!
//! The parameters are their own count, a flag for "stored as it is", the number of elements, and
//! then a description of the element type.

use std::ops::Range;

use super::bits::BitReader;
use super::buffer::{claim, copy};
use crate::error::{Result, ensure, error};

const ATOMIC: u32 = 1;
const ARRAY: u32 = 2;
const COMPOUND: u32 = 3;
const OPAQUE: u32 = 4;

const MAX_DEPTH: usize = 64;

pub(super) fn decode(mut parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    let [_, unpacked, count] = take(&mut parameters)?;
    if unpacked != 0 {
        return copy(input, output);
    }
    let element = Type::parse(&mut parameters, 0)?;
    let output = claim(output, u64::from(count) * element.size as u64)?;
    output.fill(0);
    element.unpack_all(&mut BitReader::new(input), output)?;
    Ok(output.len())
}

fn take<const N: usize>(parameters: &mut &[u32]) -> Result<[u32; N]> {
    let (taken, rest) =
        parameters.split_first_chunk().ok_or_else(|| error!(Corrupt, "too few parameters"))?;
    *parameters = rest;
    Ok(*taken)
}

struct Type {
    size: usize,
    class: Class,
}

enum Class {
    Atomic {
        big_endian: bool,
        significant: Range<u32>,
    },
    Array(Box<Type>),
    /// The members, each after its offset.
    Compound(Vec<(usize, Type)>),
    /// Anything else, of which every byte is kept.
    Opaque,
}

impl Type {
    fn parse(parameters: &mut &[u32], depth: usize) -> Result<Self> {
        ensure!(depth < MAX_DEPTH, Corrupt, "the type is nested more than {MAX_DEPTH} deep");
        let [class, size] = take(parameters)?;
        ensure!(size > 0, Corrupt, "a type has no size");
        let size = size as usize;
        let class = match class {
            ATOMIC => Class::atomic(parameters, size)?,
            ARRAY => Class::Array(Box::new(Self::parse(parameters, depth + 1)?)),
            COMPOUND => Class::compound(parameters, size, depth)?,
            OPAQUE => Class::Opaque,
            _ => return Err(error!(Corrupt, "there is no type class {class}")),
        };
        Ok(Self { size, class })
    }

    /// Whether libhdf5 loses its place in the parameters after this type. It then packs any later
    /// member by the wrong description, and the values are gone.
    fn derails_libhdf5(&self) -> bool {
        match &self.class {
            Class::Array(base) => matches!(base.class, Class::Array(_) | Class::Compound(_)),
            Class::Compound(members) => members.last().is_some_and(|(_, last)| last.derails_libhdf5()),
            Class::Atomic { .. } | Class::Opaque => false,
        }
    }

    /// Unpacks as many values as `values`, which holds zeros, has room for.
    fn unpack_all(&self, bits: &mut BitReader, values: &mut [u8]) -> Result<()> {
        for value in values.chunks_exact_mut(self.size) {
            match &self.class {
                Class::Atomic { big_endian, significant } => {
                    unpack_little_endian(bits, significant, value)?;
                    if *big_endian {
                        value.reverse();
                    }
                }
                Class::Array(base) => base.unpack_all(bits, value)?,
                Class::Compound(members) => {
                    for (offset, member) in members {
                        member.unpack_all(bits, &mut value[*offset..][..member.size])?;
                    }
                }
                Class::Opaque => {
                    for byte in value {
                        *byte = bits.read(8)? as u8;
                    }
                }
            }
        }
        Ok(())
    }
}

impl Class {
    fn atomic(parameters: &mut &[u32], size: usize) -> Result<Self> {
        let [order, precision, offset] = take(parameters)?;
        ensure!(order <= 1, Corrupt, "there is no byte order {order}");
        let end = offset
            .checked_add(precision)
            .filter(|&end| end > offset && end.div_ceil(8) as usize <= size)
            .ok_or_else(|| error!(Corrupt, "{size} bytes cannot hold {precision} bits from bit {offset}"))?;
        Ok(Self::Atomic { big_endian: order == 1, significant: offset..end })
    }

    fn compound(parameters: &mut &[u32], size: usize, depth: usize) -> Result<Self> {
        let [count] = take(parameters)?;
        let mut members = Vec::new();
        // Overlapping members could ask for any amount of work per byte of output.
        let mut free = size;
        for number in 1..=count {
            let [offset] = take(parameters)?;
            let member = Type::parse(parameters, depth + 1)?;
            ensure!(
                member.size <= free && offset as usize <= size - member.size,
                Corrupt,
                "the member at offset {offset} does not fit its compound"
            );
            ensure!(
                number == count || !member.derails_libhdf5(),
                Unsupported,
                "libhdf5 does not keep the members that follow an array of arrays or compounds"
            );
            free -= member.size;
            members.push((offset as usize, member));
        }
        Ok(Self::Compound(members))
    }
}

fn unpack_little_endian(bits: &mut BitReader, significant: &Range<u32>, value: &mut [u8]) -> Result<()> {
    for index in (significant.start / 8..significant.end.div_ceil(8)).rev() {
        let low = significant.start.saturating_sub(index * 8);
        let high = (significant.end - index * 8).min(8);
        value[index as usize] = (bits.read(high - low)? << low) as u8;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{assert_decodes, assert_fails, hex};

    #[test]
    fn decodes_every_class() {
        let parameters = [
            &[23, 0, 2, COMPOUND, 6, 3][..],
            &[0, ATOMIC, 2, 1, 9, 3],
            &[2, ARRAY, 2, ATOMIC, 1, 0, 3, 0],
            &[5, OPAQUE, 1],
        ];
        assert_decodes(decode, &parameters.concat(), "abd48221e508", &hex("0ab805020041 010807010042"));
    }

    #[test]
    fn copies_what_was_not_packed() {
        assert_decodes(decode, &[3, 1, 2], "0102", &[1, 2]);
    }

    #[test]
    fn refuses_deep_nesting() {
        let parameters = [vec![0, 0, 1], [ARRAY, 1].repeat(MAX_DEPTH), vec![OPAQUE, 1]].concat();
        assert_fails(decode, &parameters, "00", ErrorKind::Corrupt);
    }

    #[test]
    fn refuses_what_libhdf5_packed_wrongly() {
        assert_fails(
            decode,
            &[0, 0, 1, COMPOUND, 2, 2, 0, ARRAY, 1, ARRAY, 1, OPAQUE, 1, 1, OPAQUE, 1],
            "0000",
            ErrorKind::Unsupported,
        );
    }
}
