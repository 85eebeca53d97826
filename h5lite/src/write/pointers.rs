//! Rewrites the pointers within elements: for objects that move, or for another file.

use super::space::Space;
use crate::datatype::{Class, Datatype, Field, ReferenceKind};
use crate::error::{Error, Result, ensure, error};
use crate::format::global_heap::HeapId;
use crate::format::reference::EncodedReference;
use crate::format::{Sizes, sequence};
use crate::read::heaps::{Heaps, is_leftover};
use crate::read::source::Source;

/// Gives the new address of an object, or `None` to make a reference to it null.
pub(super) type Relocate<'a> = &'a mut dyn FnMut(u64, &mut Space) -> Result<Option<u64>>;

impl Datatype {
    /// The same type in a file whose pointers have other sizes.
    pub(crate) fn for_sizes(&self, sizes: Sizes) -> Self {
        let (size, class) = match &self.class {
            Class::VariableString(_) => (sizes.offset + 8, self.class.clone()),
            Class::Sequence(item) => (sizes.offset + 8, Class::Sequence(Box::new(item.for_sizes(sizes)))),
            Class::Reference(kind) => (kind.size(sizes), self.class.clone()),
            Class::Array(item, shape) => {
                let resized = item.for_sizes(sizes);
                (self.size / item.size * resized.size, Class::Array(Box::new(resized), shape.clone()))
            }
            Class::Compound(fields) if self.has_pointers() => {
                let (mut fields, mut growth) = (fields.clone(), 0);
                let mut by_offset: Vec<&mut Field> = fields.iter_mut().collect();
                by_offset.sort_by_key(|field| field.offset);
                for field in by_offset {
                    let resized = field.datatype.for_sizes(sizes);
                    field.offset = field.offset.wrapping_add_signed(growth);
                    growth += resized.size as isize - field.datatype.size as isize;
                    field.datatype = resized;
                }
                (self.size.wrapping_add_signed(growth), Class::Compound(fields))
            }
            _ => return self.clone(),
        };
        Self { size, class }
    }
}

/// Stores `count` items in the global heap, and makes `element` point at them.
pub(crate) fn store_items(space: &mut Space, items: &[u8], count: usize, element: &mut [u8]) -> Result<()> {
    let count =
        u32::try_from(count).map_err(|_| error!(Conversion, "{count} items are too many for one element"))?;
    ensure!(
        element.len() == space.sizes().offset + 8,
        Corrupt,
        "damaged datatype: a descriptor has the wrong size"
    );
    element[..4].copy_from_slice(&count.to_le_bytes());
    HeapId::encode(Some(space.put_in_heap(items)?), space.sizes(), &mut element[4..]);
    Ok(())
}

pub(super) struct Mover<'a> {
    heaps: Heaps<'a>,
    space: &'a mut Space,
    relocate: Relocate<'a>,
    /// Whether heap objects are stored again even if nothing in them changes.
    copies: bool,
    /// Why the first reference that was made null could not be read.
    pub(super) leftover: Option<Error>,
}

impl<'a> Mover<'a> {
    /// For elements that take the place of the old ones in the same file.
    pub(super) fn in_place(source: &'a Source, space: &'a mut Space, relocate: Relocate<'a>) -> Self {
        Self { heaps: Heaps::new(source), space, relocate, copies: false, leftover: None }
    }

    /// For elements that get variable-length data of their own.
    pub(super) fn copying(source: &'a Source, space: &'a mut Space, relocate: Relocate<'a>) -> Self {
        Self { heaps: Heaps::new(source), space, relocate, copies: true, leftover: None }
    }

    /// `to` must be `from`, or what `for_sizes` makes of it.
    pub(super) fn convert(&mut self, from: &Datatype, elements: &[u8], to: &Datatype) -> Result<Vec<u8>> {
        let mut output =
            if from == to { elements.to_vec() } else { vec![0; elements.len() / from.size * to.size] };
        self.all(from, elements, to, &mut output).map(|()| output)
    }

    /// Rewrites `elements`, and returns whether that changed them.
    pub(super) fn update(&mut self, datatype: &Datatype, elements: &mut [u8]) -> Result<bool> {
        let updated = self.convert(datatype, elements, datatype)?;
        let has_changed = updated != elements;
        elements.copy_from_slice(&updated);
        Ok(has_changed)
    }

    fn all(&mut self, from: &Datatype, elements: &[u8], to: &Datatype, output: &mut [u8]) -> Result<()> {
        if !(if self.copies { from.has_pointers() } else { from.has_references() }) {
            output.copy_from_slice(elements);
            return Ok(());
        }
        let mut pairs = elements.chunks_exact(from.size).zip(output.chunks_exact_mut(to.size));
        pairs.try_for_each(|(element, output)| match (&from.class, &to.class) {
            (Class::Sequence(from), Class::Sequence(to)) => self.sequence(from, element, to, output),
            (Class::Array(from, _), Class::Array(to, _)) => self.all(from, element, to, output),
            (Class::Reference(kind), _) => self.reference(*kind, element, output),
            (Class::Compound(from), Class::Compound(to)) => from.iter().zip(to).try_for_each(|(from, to)| {
                self.all(&from.datatype, &element[from.range()], &to.datatype, &mut output[to.range()])
            }),
            _ => {
                let byte = Datatype::integer(1, false);
                self.sequence(&byte, element, &byte, output)
            }
        })
    }

    fn sequence(&mut self, from: &Datatype, element: &[u8], to: &Datatype, output: &mut [u8]) -> Result<()> {
        let mut c = self.heaps.cursor(element);
        let (count, Some(id)) = (c.u32()?, HeapId::decode(&mut c)?) else {
            output.fill(0);
            return Ok(());
        };
        let object = (count > 0).then(|| self.heaps.object(id)).transpose()?;
        let size = u64::from(count) * from.size as u64;
        let items = object
            .as_ref()
            .map_or(Ok(&[][..]), |object| object.cursor("global heap object").take_counted(size))?;
        if from.has_pointers() {
            // However short, as each item may lead to this very sequence again.
            self.heaps.repeat_guard.count_bytes(items.len() / 2)?;
        }
        let items = sequence::unpack(items, from, self.heaps.source.sizes());
        let converted = self.convert(from, &items, to)?;
        if self.copies || converted != *items {
            store_items(
                self.space,
                &sequence::pack(&converted, to, self.space.sizes()),
                count as usize,
                output,
            )
        } else {
            Ok(())
        }
    }

    fn reference(&mut self, kind: ReferenceKind, element: &[u8], output: &mut [u8]) -> Result<()> {
        let sizes = self.space.sizes();
        match self.heaps.reference(element, kind) {
            Ok(_) => {}
            Err(error) if !is_leftover(&error) => return Err(error),
            Err(_) if !self.copies => return Ok(()),
            Err(error) => {
                self.leftover.get_or_insert(error);
                return EncodedReference::Null.encode(kind, 0, sizes, output);
            }
        }
        let (stored, heap_size) = match EncodedReference::decode(&mut self.heaps.cursor(element), kind)? {
            EncodedReference::Null => (EncodedReference::Null, 0),
            EncodedReference::Object(address) => (
                (self.relocate)(address, self.space)?
                    .map_or(EncodedReference::Null, EncodedReference::Object),
                0,
            ),
            EncodedReference::InHeap(id, form) => {
                let object = self.heaps.object(id)?;
                let mut c = object.cursor("reference");
                let old = form.decode_address(&mut c)?;
                match if form.is_external() { Some(old) } else { (self.relocate)(old, self.space)? } {
                    None => (EncodedReference::Null, 0),
                    Some(new) if new == old && !self.copies => return Ok(()),
                    Some(new) => {
                        let object = form.encode(new, c.rest(), sizes)?;
                        (EncodedReference::InHeap(self.space.put_in_heap(&object)?, form), object.len())
                    }
                }
            }
        };
        stored.encode(kind, heap_size, sizes, output)
    }
}
