//! One element that is being written, and how each kind of value goes into it.

use std::borrow::Cow;

use super::reference::Reference;
use super::storable::Storable;
use crate::buffer;
use crate::datatype::{Class, Datatype, ReferenceKind};
use crate::error::{Error, Reason, Result, error};
use crate::format::reference::{EncodedReference, Target};
use crate::format::sequence;
use crate::read::convert::{store_number, store_text};
use crate::read::scalar::{NumberType, Scalar};
use crate::write::editor::Editor;
use crate::write::graph::{HeldIn, Id};
use crate::write::pointers::store_items;

/// How many bytes of a refused text the error shows.
const SHOWN_TEXT_SIZE: usize = 60;

/// One element that is being written, for [`Storable::store`].
pub struct Slot<'a> {
    pub(super) datatype: &'a Datatype,
    bytes: &'a mut [u8],
    editor: &'a mut Editor,
    /// The object that the element belongs to, and which part of it.
    owner: &'a (Id, HeldIn),
}

/// The stored form of `values`. Variable-length data goes to the file at once.
pub(crate) fn encode<'a, T: Storable>(
    editor: &mut Editor,
    owner: (Id, HeldIn),
    datatype: &Datatype,
    values: &'a [T],
) -> Result<Cow<'a, [u8]>> {
    if let Some(bytes) = T::as_stored(values, datatype) {
        return Ok(Cow::Borrowed(bytes));
    }
    let mut bytes = buffer::zeroed((values.len() as u64).saturating_mul(datatype.size as u64))?;
    for (index, (value, bytes)) in values.iter().zip(bytes.chunks_exact_mut(datatype.size)).enumerate() {
        let stored = value.store(&mut Slot { datatype, bytes, editor, owner: &owner });
        stored.map_err(|error| {
            if values.len() > 1 { error.context(format_args!("element {index}")) } else { error }
        })?;
    }
    Ok(Cow::Owned(bytes))
}

impl Slot<'_> {
    fn mismatch(&self, what: impl std::fmt::Display) -> Error {
        self.refusal(what).with_reason(Reason::WrongType)
    }

    /// For a value of the right kind that this type cannot hold.
    fn inexact(&self, what: impl std::fmt::Display) -> Error {
        self.refusal(what).with_reason(Reason::InexactValue)
    }

    fn refusal(&self, what: impl std::fmt::Display) -> Error {
        error!(Conversion, "{what} cannot be stored exactly as {}", self.datatype)
    }

    fn part<'s>(&'s mut self, datatype: &'s Datatype, range: std::ops::Range<usize>) -> Slot<'s> {
        Slot { datatype, bytes: &mut self.bytes[range], editor: self.editor, owner: self.owner }
    }

    /// Writes all fields of a compound element, by name and each once.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingField` for a name that the type lacks, `Conversion` with
    /// `WrongType` if a field is left out or given twice, and otherwise as for [`Storable::store`].
    pub fn fields<'v>(
        &mut self,
        values: impl IntoIterator<Item = (&'v str, &'v dyn Storable)>,
    ) -> Result<()> {
        let datatype = self.datatype;
        // Fields mostly come in the stored order, and then counting them is enough. From the first one that
        // is out of order, their offsets are kept, to check at the end that each came exactly once.
        let mut leading = 0;
        let mut others = Vec::new();
        for (name, value) in values {
            let field = match datatype.fields().get(leading) {
                Some(next) if others.is_empty() && next.name == name.as_bytes() => {
                    leading += 1;
                    next
                }
                _ => {
                    let field = datatype.field(name)?;
                    others.push(field.offset);
                    field
                }
            };
            let stored = value.store(&mut self.part(&field.datatype, field.range()));
            stored.map_err(|error| error.context(format_args!("field {name:?}")))?;
        }
        let mut needed: Vec<_> = datatype.fields()[leading..].iter().map(|field| field.offset).collect();
        needed.sort_unstable();
        others.sort_unstable();
        if others == needed && !datatype.fields().is_empty() {
            Ok(())
        } else {
            Err(self.mismatch("a record with other fields"))
        }
    }

    /// An enum takes only the numbers that it has names for.
    #[inline]
    pub(super) fn number(&mut self, value: Scalar) -> Result<()> {
        match &self.datatype.class {
            Class::Enum(_, variants)
                if variants.iter().all(|variant| Some(variant.value) != value.to_integer()) =>
            {
                Err(error!(Conversion(InexactValue), "{} has no name for the value {value}", self.datatype))
            }
            _ => self.any_number(value),
        }
    }

    #[inline]
    pub(super) fn any_number(&mut self, value: Scalar) -> Result<()> {
        match NumberType::of(self.datatype) {
            Some(NumberType::OtherFloat(_)) => {
                Err(error!(Unsupported, "only IEEE floats of 16, 32 and 64 bits can be written"))
            }
            Some(number) if store_number(value, &number, self.bytes) => Ok(()),
            Some(number) => {
                let refusal = || self.inexact(format_args!("the value {value}"));
                self.editor.saturation.as_ref().ok_or_else(refusal)?.store_number(value, &number, self.bytes);
                Ok(())
            }
            None => Err(self.mismatch(format_args!("the value {value}"))),
        }
    }

    pub(super) fn text(&mut self, text: &[u8]) -> Result<()> {
        let is_exact = match &self.datatype.class {
            Class::FixedString(layout) => match &self.editor.saturation {
                Some(saturation) if text.len() > self.bytes.len() => {
                    saturation.store_text(text, layout.padding, self.bytes);
                    return Ok(());
                }
                _ => store_text(text, layout.padding, self.bytes),
            },
            Class::VariableString(_) if !text.contains(&0) => {
                return store_items(&mut self.editor.space, text, text.len(), self.bytes);
            }
            Class::Enum(_, variants) => match variants.iter().find(|variant| variant.name == text) {
                Some(variant) => return self.number(Scalar::Signed(variant.value)),
                None => false,
            },
            _ => false,
        };
        if is_exact {
            return Ok(());
        }
        let start = String::from_utf8_lossy(&text[..text.len().min(SHOWN_TEXT_SIZE)]);
        let what = format!("the text {start:?} of {} bytes", text.len());
        let takes_text = self.datatype.is_string() || matches!(self.datatype.class, Class::Enum(..));
        Err(if takes_text { self.inexact(what) } else { self.mismatch(what) })
    }

    pub(super) fn stored_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        let datatype = self.datatype;
        match &datatype.class {
            Class::VariableString(_) => return self.text(bytes),
            Class::Sequence(_) if bytes.is_empty() => self.bytes.fill(0),
            Class::Sequence(item) if !item.has_pointers() && bytes.len().is_multiple_of(item.size) => {
                return store_items(&mut self.editor.space, bytes, bytes.len() / item.size, self.bytes);
            }
            _ if !datatype.has_pointers() && bytes.len() == datatype.size => {
                self.bytes.copy_from_slice(bytes)
            }
            _ => return Err(self.mismatch(format_args!("{} bytes", bytes.len()))),
        }
        Ok(())
    }

    pub(super) fn list<T: Storable>(&mut self, items: &[T]) -> Result<()> {
        let datatype = self.datatype;
        let byte = Datatype::unsigned_integer(1);
        let item = match &datatype.class {
            Class::Sequence(item) => {
                let bytes = encode(self.editor, self.owner.clone(), item, items)?;
                if items.is_empty() {
                    self.bytes.fill(0);
                    return Ok(());
                }
                let bytes = sequence::pack(&bytes, item, self.editor.space.sizes());
                return store_items(&mut self.editor.space, &bytes, items.len(), self.bytes);
            }
            // Nested lists fill an array one axis at a time. A flat list fills all of it in the next arm.
            Class::Array(item, shape)
                if shape.len() > 1 && items.len() as u64 == shape[0] && is_list::<T>() =>
            {
                Cow::Owned(Datatype::array(Datatype::clone(item), &shape[1..])?)
            }
            Class::Array(item, _) | Class::Complex(item) => Cow::Borrowed(item.as_ref()),
            Class::Opaque(_) => Cow::Borrowed(&byte),
            _ => return Err(self.mismatch("a list")),
        };
        if items.len().checked_mul(item.size) != Some(datatype.size) {
            return Err(self.mismatch(format_args!("a list of {} items", items.len())));
        }
        let starts = (0..).step_by(item.size);
        for (value, start) in items.iter().zip(starts) {
            value.store(&mut self.part(&item, start..start + item.size))?;
        }
        Ok(())
    }

    pub(super) fn reference(&mut self, reference: &Reference) -> Result<()> {
        let Class::Reference(kind) = self.datatype.class else { return Err(self.mismatch("a reference")) };
        if *reference == Reference::default() {
            return EncodedReference::Null.encode(kind, 0, self.editor.space.sizes(), self.bytes);
        }
        let mut target = reference.target().cloned().unwrap_or(Target::object(0));
        if !target.fits(kind) {
            return Err(self.mismatch(match target {
                Target { file: Some(_), .. } => "a reference to another file",
                Target { region: Some(_), .. } => "a region reference",
                Target { attribute: Some(_), .. } => "a reference to an attribute",
                _ => "an object reference",
            }));
        }
        if target.file.is_some() {
            // The name of the other file is relative to the one that the reference was read from.
            reference.expect_from(self.editor)?;
        } else {
            let id = reference.object_in(self.editor)?;
            target.address = self.editor.graph.address(id);
            if target.region.is_some() && kind == ReferenceKind::Any {
                target.rank = self.editor.describe(id)?.1.shape.len();
            }
            self.editor.graph.hold(self.owner.0, self.owner.1.clone(), id);
        }
        self.editor.store_reference(&target, kind, self.bytes)
    }
}

/// Whether a `T` can stand for a row of an array, rather than for one of its innermost items.
fn is_list<T: Storable>() -> bool {
    T::datatype().map_or(true, |datatype| matches!(datatype.class, Class::Array(..) | Class::Sequence(_)))
}
