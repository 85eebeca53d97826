//! Converts numbers to a wider type that holds every value, which needs no check of each.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::element::Element;
use crate::datatype::Datatype;

/// Converts stored numbers into the bytes of wider ones. The flag tells whether their bytes are swapped.
pub(super) type Widen = fn(&[u8], bool, &mut [u8]);

/// The conversion to `Wide`, if the stored numbers are of the type `Narrow`.
pub(super) fn from<Narrow, Wide>(datatype: &Datatype) -> Option<Widen>
where
    Narrow: Element + FromBytes + IntoBytes,
    Wide: From<Narrow> + IntoBytes + Immutable,
{
    Narrow::PLAIN?.is_stored_as(datatype).then_some(widen::<Narrow, Wide>)
}

fn widen<Narrow, Wide>(stored: &[u8], is_swapped: bool, output: &mut [u8])
where
    Narrow: FromBytes + IntoBytes,
    Wide: From<Narrow> + IntoBytes + Immutable,
{
    let pairs = stored.chunks_exact(size_of::<Narrow>()).zip(output.chunks_exact_mut(size_of::<Wide>()));
    for (bytes, slot) in pairs {
        let mut number = Narrow::new_zeroed();
        number.as_mut_bytes().copy_from_slice(bytes);
        if is_swapped {
            number.as_mut_bytes().reverse();
        }
        slot.copy_from_slice(Wide::from(number).as_bytes());
    }
}
