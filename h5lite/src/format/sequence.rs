//! The items of a variable-length sequence, as they lie in its heap object.
//!
//! In a sequence of new references, libhdf5 declares each at its size in memory, and makes the object
//! that large. But it packs them at their size on disk, and leaves the rest of the object as it comes.

use std::borrow::Cow;

use super::Sizes;
use crate::datatype::{Class, Datatype, ReferenceKind};

/// The size that items are packed at, if that is less than their own.
fn packed_size(item: &Datatype, sizes: Sizes) -> Option<usize> {
    let size = ReferenceKind::Any.size(sizes);
    (matches!(item.class, Class::Reference(ReferenceKind::Any)) && size < item.size).then_some(size)
}

/// The items of a heap object, each at a multiple of its size.
#[inline]
pub(crate) fn unpack<'a>(stored: &'a [u8], item: &Datatype, sizes: Sizes) -> Cow<'a, [u8]> {
    let Some(size) = packed_size(item, sizes) else { return stored.into() };
    let mut items = vec![0; stored.len()];
    items
        .chunks_exact_mut(item.size)
        .zip(stored.chunks(size))
        .for_each(|(to, from)| to[..size].copy_from_slice(from));
    items.into()
}

pub(crate) fn pack<'a>(items: &'a [u8], item: &Datatype, sizes: Sizes) -> Cow<'a, [u8]> {
    let Some(size) = packed_size(item, sizes) else { return items.into() };
    let mut stored: Vec<_> = items.chunks_exact(item.size).flat_map(|item| &item[..size]).copied().collect();
    stored.resize(items.len(), 0);
    stored.into()
}
