//! Datatypes in words.

use h5lite::{ByteOrder, Class, Datatype, IntegerLayout, ReferenceKind, StringLayout, StringPadding};

use super::text::{count, shape};

/// The short name of the digest, except that h5py's `bool` is called that.
pub fn name(datatype: &Datatype) -> String {
    if datatype.is_bool() { "bool".to_owned() } else { datatype.to_string() }
}

/// All there is to say: a line for the type, then indented ones for its fields or names.
pub fn describe(datatype: &Datatype) -> Vec<String> {
    let size = count(datatype.size() as u64, "byte");
    let order = byte_order(datatype);
    let line = match datatype.class() {
        Class::Integer(layout) | Class::Bitfield(layout) if !datatype.is_plain_number() => {
            let IntegerLayout { precision, offset, .. } = layout;
            format!("{datatype}{order}, {precision} bits from bit {offset} of {size}")
        }
        Class::Float(layout) if !datatype.is_ieee_float() => {
            format!("float of {} bits in {size}{order}", layout.precision)
        }
        Class::FixedString(layout) => format!("str of {size}, {}, {}", charset(layout), padding(layout)),
        Class::VariableString(layout) => format!("str of any length, {}", charset(layout)),
        Class::Opaque(tag) if !tag.is_empty() => format!("{datatype}, tagged \"{}\"", tag.escape_ascii()),
        Class::Reference(ReferenceKind::Object) => "reference to an object".to_owned(),
        Class::Reference(ReferenceKind::Region) => "reference to a region".to_owned(),
        Class::Reference(_) => "reference to an object, a region or an attribute".to_owned(),
        Class::Array(item, axes) => return prefixed(&format!("array {} of ", shape(Some(axes))), item),
        Class::Sequence(item) => return prefixed("sequence of ", item),
        Class::Compound(_) => format!("compound of {size}"),
        _ => format!("{}{order}", name(datatype)),
    };
    [line].into_iter().chain(members(datatype).iter().map(|line| format!("  {line}"))).collect()
}

fn members(datatype: &Datatype) -> Vec<String> {
    if let Class::Enum(_, variants) = datatype.class()
        && !datatype.is_bool()
    {
        return variants.iter().map(|variant| format!("{} = {}", variant.name(), variant.value())).collect();
    }
    let fields = datatype.fields().iter();
    fields.flat_map(|field| prefixed(&format!("{}: ", field.name()), field.datatype())).collect()
}

fn prefixed(prefix: &str, datatype: &Datatype) -> Vec<String> {
    let mut lines = describe(datatype);
    lines[0].insert_str(0, prefix);
    lines
}

fn byte_order(datatype: &Datatype) -> &'static str {
    match datatype.byte_order().filter(|_| datatype.size() > 1) {
        Some(ByteOrder::Little) => ", little-endian",
        Some(ByteOrder::Big) => ", big-endian",
        Some(_) => ", VAX byte order",
        None => "",
    }
}

fn charset(layout: &StringLayout) -> &'static str {
    if layout.utf8 { "UTF-8" } else { "ASCII" }
}

fn padding(layout: &StringLayout) -> &'static str {
    match layout.padding {
        StringPadding::NullTerminated => "null-terminated",
        StringPadding::Spaces => "padded with spaces",
        _ => "padded with nulls",
    }
}
