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
                let mut fields = fields.clone();
                let mut growth = 0;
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

/// Walks through elements by their type, and rewrites the references and variable-length data in them.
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
        self.rewrite_all(from, elements, to, &mut output)?;
        Ok(output)
    }

    /// Rewrites `elements`, and returns whether that changed them.
    pub(super) fn update(&mut self, datatype: &Datatype, elements: &mut [u8]) -> Result<bool> {
        let updated = self.convert(datatype, elements, datatype)?;
        let has_changed = updated != elements;
        elements.copy_from_slice(&updated);
        Ok(has_changed)
    }

    fn rewrite_all(
        &mut self,
        from: &Datatype,
        elements: &[u8],
        to: &Datatype,
        output: &mut [u8],
    ) -> Result<()> {
        // Within one file, variable-length data can stay where it is unless it holds references.
        let may_change = if self.copies { from.has_pointers() } else { from.has_references() };
        if !may_change {
            output.copy_from_slice(elements);
            return Ok(());
        }
        for (element, output) in elements.chunks_exact(from.size).zip(output.chunks_exact_mut(to.size)) {
            match (&from.class, &to.class) {
                (Class::Sequence(from), Class::Sequence(to)) => {
                    self.rewrite_sequence(from, element, to, output)?
                }
                (Class::Array(from, _), Class::Array(to, _)) => {
                    self.rewrite_all(from, element, to, output)?
                }
                (Class::Reference(kind), _) => self.rewrite_reference(*kind, element, output)?,
                (Class::Compound(from), Class::Compound(to)) => {
                    for (from, to) in from.iter().zip(to) {
                        self.rewrite_all(
                            &from.datatype,
                            &element[from.range()],
                            &to.datatype,
                            &mut output[to.range()],
                        )?;
                    }
                }
                // What is left is a variable-length string, which is stored as a sequence of bytes.
                _ => {
                    let byte = Datatype::unsigned_integer(1);
                    self.rewrite_sequence(&byte, element, &byte, output)?;
                }
            }
        }
        Ok(())
    }

    /// `from` and `to` are the types of the items.
    fn rewrite_sequence(
        &mut self,
        from: &Datatype,
        element: &[u8],
        to: &Datatype,
        output: &mut [u8],
    ) -> Result<()> {
        let mut c = self.heaps.cursor(element);
        let count = c.u32()?;
        let Some(id) = HeapId::decode(&mut c)? else {
            output.fill(0);
            return Ok(());
        };
        let object = if count > 0 { Some(self.heaps.object(id)?) } else { None };
        let size = u64::from(count) * from.size as u64;
        let items = match &object {
            Some(object) => object.cursor("global heap object").take_counted(size)?,
            None => &[],
        };
        if from.has_pointers() {
            // Each item may lead to this very sequence again, so even a short one has to count.
            self.heaps.repeat_guard.count_bytes(items.len() / 2)?;
        }
        let items = sequence::unpack(items, from, self.heaps.source.sizes());
        let converted = self.convert(from, &items, to)?;
        if self.copies || converted != *items {
            let packed = sequence::pack(&converted, to, self.space.sizes());
            store_items(self.space, &packed, count as usize, output)?;
        }
        Ok(())
    }

    fn rewrite_reference(&mut self, kind: ReferenceKind, element: &[u8], output: &mut [u8]) -> Result<()> {
        let sizes = self.space.sizes();
        // A reference that cannot be read was perhaps never written. In its own file it can stay as it is.
        // In another, its bytes might come to mean something, so it becomes null.
        match self.heaps.reference(element, kind) {
            Ok(_) => {}
            Err(error) if !is_leftover(&error) => return Err(error),
            Err(_) if !self.copies => return Ok(()),
            Err(error) => {
                self.leftover.get_or_insert(error);
                return EncodedReference::Null.encode(kind, 0, sizes, output);
            }
        }
        let mut heap_size = 0;
        let rewritten = match EncodedReference::decode(&mut self.heaps.cursor(element), kind)? {
            EncodedReference::Null => EncodedReference::Null,
            EncodedReference::Object(address) => match (self.relocate)(address, self.space)? {
                Some(new) => EncodedReference::Object(new),
                None => EncodedReference::Null,
            },
            EncodedReference::InHeap(id, form) => {
                let object = self.heaps.object(id)?;
                let mut c = object.cursor("reference");
                let old = form.decode_address(&mut c)?;
                let new = if form.is_external() { Some(old) } else { (self.relocate)(old, self.space)? };
                match new {
                    None => EncodedReference::Null,
                    Some(new) if new == old && !self.copies => return Ok(()),
                    Some(new) => {
                        let object = form.encode(new, c.rest(), sizes)?;
                        heap_size = object.len();
                        EncodedReference::InHeap(self.space.put_in_heap(&object)?, form)
                    }
                }
            }
        };
        rewritten.encode(kind, heap_size, sizes, output)
    }
}
