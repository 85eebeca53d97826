//! The Rust types that can be written as elements.

use std::borrow::Cow;

use zerocopy::IntoBytes;

use super::reference::Reference;
use super::value::Value;
use crate::buffer;
use crate::datatype::{ByteOrder, Class, Datatype, ReferenceKind};
use crate::error::{Error, Result, ensure, error};
use crate::format::reference::Stored;
use crate::read::convert::{store_number, store_text};
use crate::read::scalar::{NumberType, Scalar};
use crate::write::editor::Editor;
use crate::write::graph::{Id, Via};
use crate::write::pointers::store_items;

/// A Rust type that can be written as an element.
///
/// It goes into any stored type that holds the value exactly. Anything else is an error.
///
/// | Rust | Its own datatype |
/// |---|---|
/// | integers, `f32`, `f64` | the same, little-endian |
/// | `bool` | h5py's enum of `FALSE` and `TRUE` |
/// | `String`, `&str` | variable UTF-8 string |
/// | `[T; N]` | array |
/// | `Vec<T>` | sequence |
/// | [`Reference`] | object reference |
/// | a struct made with [`compound!`](crate::compound) | compound |
/// | [`Value`] | none, so the dataset or attribute has to name one |
pub trait Storable {
    /// The type that it is stored as unless another is given.
    fn datatype() -> Result<Datatype>
    where
        Self: Sized;

    /// Writes it into one element.
    fn store(&self, slot: &mut Slot) -> Result<()>;

    /// The memory of the values, if that is how `datatype` stores them.
    #[doc(hidden)]
    fn as_stored<'a>(_values: &'a [Self], _datatype: &Datatype) -> Option<&'a [u8]>
    where
        Self: Sized,
    {
        None
    }
}

/// One element that is being written, for [`Storable::store`].
pub struct Slot<'a> {
    datatype: &'a Datatype,
    bytes: &'a mut [u8],
    editor: &'a mut Editor,
    /// The object that the element belongs to, and which part of it.
    owner: &'a (Id, Via),
}

/// The stored form of `values`. Variable-length data goes to the file at once.
pub(crate) fn encode<'a, T: Storable>(
    editor: &mut Editor,
    owner: (Id, Via),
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
        error!(Conversion, "{what} cannot be stored exactly as {}", self.datatype)
    }

    fn part<'s>(&'s mut self, datatype: &'s Datatype, range: std::ops::Range<usize>) -> Slot<'s> {
        Slot { datatype, bytes: &mut self.bytes[range], editor: self.editor, owner: self.owner }
    }

    /// Writes all fields of a compound element, by name.
    pub fn fields<'v>(
        &mut self,
        values: impl IntoIterator<Item = (&'v str, &'v dyn Storable)>,
    ) -> Result<()> {
        let (datatype, mut count, mut covered) = (self.datatype, 0, 0);
        for (index, (name, value)) in values.into_iter().enumerate() {
            let in_order = datatype.fields().get(index).filter(|field| field.name == name.as_bytes());
            let field = in_order.map_or_else(|| datatype.field(name), Ok)?;
            let stored = value.store(&mut self.part(&field.datatype, field.range()));
            stored.map_err(|error| error.context(format_args!("field {name:?}")))?;
            (count, covered) = (count + 1, covered + field.offset);
        }
        let is_whole = count == datatype.fields().len()
            && covered == datatype.fields().iter().map(|field| field.offset).sum();
        if is_whole && count > 0 { Ok(()) } else { Err(self.mismatch("a record with other fields")) }
    }

    /// An enum takes only the numbers that it has names for.
    #[inline]
    fn number(&mut self, value: Scalar) -> Result<()> {
        match &self.datatype.class {
            Class::Enum(_, variants)
                if variants.iter().all(|variant| Some(variant.value) != value.to_integer()) =>
            {
                Err(error!(Conversion, "{} has no name for the value {value}", self.datatype))
            }
            _ => self.any_number(value),
        }
    }

    #[inline]
    fn any_number(&mut self, value: Scalar) -> Result<()> {
        let is_exact =
            NumberType::of(self.datatype).is_some_and(|number| store_number(value, &number, self.bytes));
        if is_exact { Ok(()) } else { Err(self.mismatch(format_args!("the value {value}"))) }
    }

    fn text(&mut self, text: &[u8]) -> Result<()> {
        let is_exact = match &self.datatype.class {
            Class::FixedString(layout) => store_text(text, layout.padding, self.bytes),
            Class::VariableString(_) if !text.contains(&0) => {
                return store_items(&mut self.editor.space, text, text.len(), self.bytes);
            }
            Class::Enum(_, variants) => match variants.iter().find(|variant| variant.name == text) {
                Some(variant) => return self.number(Scalar::Signed(variant.value)),
                None => false,
            },
            _ => false,
        };
        let shown = || String::from_utf8_lossy(&text[..text.len().min(60)]);
        if is_exact {
            Ok(())
        } else {
            Err(self.mismatch(format_args!("the text {:?} of {} bytes", shown(), text.len())))
        }
    }

    fn list<T: Storable>(&mut self, items: &[T]) -> Result<()> {
        let (datatype, byte) = (self.datatype, Datatype::integer(1, false));
        let item = match &datatype.class {
            Class::Sequence(item) => {
                let bytes = encode(self.editor, self.owner.clone(), item, items)?;
                if items.is_empty() {
                    self.bytes.fill(0);
                    return Ok(());
                }
                return store_items(&mut self.editor.space, &bytes, items.len(), self.bytes);
            }
            // One axis at a time, unless the items are all there at once.
            Class::Array(item, shape)
                if shape.len() > 1 && items.len() as u64 == shape[0] && is_list(items) =>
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
        items
            .iter()
            .zip(starts)
            .try_for_each(|(value, start)| value.store(&mut self.part(&item, start..start + item.size)))
    }

    fn reference(&mut self, reference: &Reference) -> Result<()> {
        let advice = "addresses change with each commit, so name its target with `Reference::to`";
        ensure!(
            reference.target().is_none(),
            InvalidInput,
            "a reference that was read cannot be written: {advice}"
        );
        let (kind, stored) = match (&self.datatype.class, reference.path()) {
            (&Class::Reference(kind), None) => (kind, Stored::Null),
            (&Class::Reference(kind @ (ReferenceKind::Object | ReferenceKind::Any)), Some(path)) => {
                let target =
                    self.editor.locate(path).map_err(|error| error.context("the target of a reference"))?;
                self.editor.graph.hold(self.owner.0, self.owner.1.clone(), target);
                (kind, Stored::Object(self.editor.graph.address(target)))
            }
            _ => return Err(self.mismatch("an object reference")),
        };
        stored.encode(kind, 0, self.editor.space.sizes(), self.bytes)
    }
}

/// Whether the items can stand for rows of an array, rather than for its innermost items.
fn is_list<T: Storable>(_: &[T]) -> bool {
    T::datatype().map_or(true, |datatype| matches!(datatype.class, Class::Array(..) | Class::Sequence(_)))
}

macro_rules! numbers {
    ($variant:ident, $datatype:expr => $($number:ty),*) => {$(
        impl Storable for $number {
            fn datatype() -> Result<Datatype> {
                Ok($datatype(size_of::<Self>()))
            }

            fn store(&self, slot: &mut Slot) -> Result<()> {
                slot.number(Scalar::$variant(*self as _))
            }

            fn as_stored<'a>(values: &'a [Self], datatype: &Datatype) -> Option<&'a [u8]> {
                let own: Datatype = $datatype(size_of::<Self>());
                let own = if ByteOrder::NATIVE == ByteOrder::Big { own.big_endian() } else { own };
                (own == *datatype).then(|| values.as_bytes())
            }
        }
    )*};
}

numbers!(Signed, |size| Datatype::integer(size, true) => i8, i16, i32, i64, i128, isize);
numbers!(Unsigned, |size| Datatype::integer(size, false) => u8, u16, u32, u64, u128, usize);
numbers!(Float, Datatype::float => f32, f64);

impl Storable for bool {
    fn datatype() -> Result<Datatype> {
        Datatype::enumeration(Datatype::integer(1, true), [("FALSE", 0), ("TRUE", 1)])
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.number(Scalar::Unsigned((*self).into()))
    }
}

impl Storable for &str {
    fn datatype() -> Result<Datatype> {
        Ok(Datatype::variable_string())
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.text(self.as_bytes())
    }
}

impl Storable for String {
    fn datatype() -> Result<Datatype> {
        Ok(Datatype::variable_string())
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.text(self.as_bytes())
    }
}

impl<T: Storable> Storable for &T {
    fn datatype() -> Result<Datatype> {
        T::datatype()
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        T::store(self, slot)
    }
}

impl<T: Storable> Storable for Vec<T> {
    fn datatype() -> Result<Datatype> {
        T::datatype().map(Datatype::sequence)
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.list(self)
    }
}

/// Arrays of arrays become one array with several axes.
impl<T: Storable, const N: usize> Storable for [T; N] {
    fn datatype() -> Result<Datatype> {
        match T::datatype()? {
            Datatype { class: Class::Array(item, shape), .. } => {
                Datatype::array(*item, &[&[N as u64], &shape[..]].concat())
            }
            item => Datatype::array(item, &[N as u64]),
        }
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.list(self)
    }
}

impl Storable for Reference {
    fn datatype() -> Result<Datatype> {
        Ok(Datatype { size: 8, class: Class::Reference(ReferenceKind::Object) })
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.reference(self)
    }
}

impl Storable for Value {
    fn datatype() -> Result<Datatype> {
        Err(error!(InvalidInput, "a `Value` has no datatype of its own; name one"))
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        match self {
            Self::Bool(value) => value.store(slot),
            Self::Int(value) => value.store(slot),
            Self::Enum(value, None) => slot.any_number(Scalar::Signed(*value)),
            Self::Enum(_, Some(name)) if matches!(slot.datatype.class, Class::Enum(..)) => {
                slot.text(name.as_bytes())
            }
            Self::Enum(value, Some(_)) => value.store(slot),
            Self::UInt(value) => value.store(slot),
            Self::Float32(value) => value.store(slot),
            Self::Float(value) => value.store(slot),
            Self::Complex(real, imaginary) => slot.list(&[*real, *imaginary]),
            Self::String(text) => text.store(slot),
            Self::Bytes(text) => slot.text(text),
            Self::Opaque(bytes) => slot.list(bytes),
            Self::Compound(fields) => {
                slot.fields(fields.iter().map(|(name, value)| (&**name, value as &dyn Storable)))
            }
            Self::List(items) => slot.list(items),
            Self::Reference(reference) => reference.store(slot),
        }
    }
}
