//! Elements between their stored form and NumPy's, where those differ.

use std::ops::Range;

use h5lite::{
    Class, Datatype, Decoder, Element, Reference, Result, Slot, Storable, StoredBytes, StringPadding, Value,
};

use super::datatype::is_plain;

/// One element of any type.
pub enum Cell {
    /// A plain element, the text of a variable string, or a sequence of plain items.
    Bytes(StoredBytes),
    /// A number that NumPy would lay out otherwise. It is rare, and would make every cell twice as large.
    Number(Box<Value>),
    Reference(Reference),
    /// The items of a sequence or of an array, in row-major order.
    Items(Vec<Cell>),
    Fields(Vec<(std::sync::Arc<str>, Cell)>),
}

fn decode_as<T: Element>(datatype: &Datatype, wrap: fn(T) -> Cell) -> Result<Decoder<Cell>> {
    let decoder = T::decoder(datatype)?;
    Ok(Decoder::new(datatype, move |raw| decoder.decode(raw).map(wrap)))
}

impl Element for Cell {
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
        match datatype.class() {
            _ if is_plain(datatype) => decode_as(datatype, Self::Bytes),
            Class::VariableString(_) => decode_as(datatype, Self::Bytes),
            Class::Sequence(item) if is_plain(item) => decode_as(datatype, Self::Bytes),
            Class::Sequence(_) | Class::Array(..) => decode_as(datatype, Self::Items),
            Class::Reference(_) => decode_as(datatype, Self::Reference),
            Class::Compound(fields) => {
                let mut decoders = Vec::new();
                for field in fields {
                    let name = std::sync::Arc::<str>::from(field.name());
                    decoders.push((Decoder::<Self>::field(datatype, &name)?, name));
                }
                Ok(Decoder::new(datatype, move |raw| {
                    let fields =
                        decoders.iter().map(|(decoder, name)| Ok((name.clone(), decoder.decode(raw)?)));
                    fields.collect::<Result<_>>().map(Self::Fields)
                }))
            }
            _ => decode_as(datatype, |number| Self::Number(Box::new(number))),
        }
    }
}

impl Storable for Cell {
    /// A cell is only ever stored as a type that is given. This one says that it is no list, so that the
    /// items of an array count as flat.
    fn datatype() -> Result<Datatype> {
        u8::datatype()
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        match self {
            Self::Bytes(bytes) => bytes.store(slot),
            Self::Number(number) => number.store(slot),
            Self::Reference(reference) => reference.store(slot),
            Self::Items(items) => items.store(slot),
            Self::Fields(fields) => {
                slot.fields(fields.iter().map(|(name, cell)| (&**name, cell as &dyn Storable)))
            }
        }
    }
}

/// Calls `visit` with each fixed string in plain elements that has this padding.
fn for_each_string(datatype: &Datatype, padding: StringPadding, bytes: &mut [u8], visit: fn(&mut [u8])) {
    let mut places = Vec::new();
    find_strings(datatype, padding, 0, &mut places);
    if places.is_empty() {
        return;
    }
    for element in bytes.chunks_exact_mut(datatype.size()) {
        for place in &places {
            visit(&mut element[place.clone()]);
        }
    }
}

fn find_strings(datatype: &Datatype, padding: StringPadding, start: usize, places: &mut Vec<Range<usize>>) {
    match datatype.class() {
        Class::FixedString(layout) if layout.padding == padding => {
            places.push(start..start + datatype.size())
        }
        Class::Compound(fields) => {
            for field in fields {
                find_strings(field.datatype(), padding, start + field.offset(), places);
            }
        }
        Class::Array(item, _) if !item.is_plain_number() => {
            for offset in (0..datatype.size()).step_by(item.size()) {
                find_strings(item, padding, start + offset, places);
            }
        }
        _ => {}
    }
}

fn replace_trailing(text: &mut [u8], old: u8, new: u8) {
    let length = text.iter().rposition(|&byte| byte != old).map_or(0, |last| last + 1);
    text[length..].fill(new);
}

/// Pads the strings in plain elements with NULs, as NumPy does.
pub fn pad_for_numpy(datatype: &Datatype, bytes: &mut [u8]) {
    for_each_string(datatype, StringPadding::Spaces, bytes, |text| replace_trailing(text, b' ', 0));
    for_each_string(datatype, StringPadding::NullTerminated, bytes, |text| {
        let length = text.iter().position(|&byte| byte == 0).unwrap_or(text.len());
        text[length..].fill(0);
    });
}

/// The same plain elements, with their strings padded as the file has them.
pub fn padded_for_file<'a>(datatype: &Datatype, bytes: &'a [u8]) -> std::borrow::Cow<'a, [u8]> {
    let mut places = Vec::new();
    find_strings(datatype, StringPadding::Spaces, 0, &mut places);
    if places.is_empty() {
        return bytes.into();
    }
    let mut padded = bytes.to_vec();
    for_each_string(datatype, StringPadding::Spaces, &mut padded, |text| replace_trailing(text, 0, b' '));
    padded.into()
}
