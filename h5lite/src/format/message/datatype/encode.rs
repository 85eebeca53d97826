//! Encodes a datatype in the oldest version that can hold it, which most readers know.

use super::class::*;
use crate::datatype::{
    ByteOrder, Class, Datatype, Field, FloatLayout, IntegerLayout, ReferenceKind, StringLayout, StringPadding,
};
use crate::error::{Result, ensure};
use crate::format::object_header::NewMessage;
use crate::format::{Builder, Sizes, width_of};

pub(crate) fn encode(datatype: &Datatype) -> Result<Vec<u8>> {
    let encode_as = |version| Encoder { b: Builder::new(Sizes::USUAL), version }.datatype(datatype).finish();
    let version = oldest_version(datatype);
    let mut bytes = encode_as(version)?;
    if bytes.len() > NewMessage::MAX_SIZE {
        // Version 3 does without padding.
        bytes = encode_as(version.max(3))?;
    }
    ensure!(
        bytes.len() <= NewMessage::MAX_SIZE,
        Unsupported,
        "HDF5 cannot store a datatype with this many names"
    );
    Ok(bytes)
}

fn oldest_version(datatype: &Datatype) -> u8 {
    match () {
        () if datatype.contains(|class| matches!(class, Class::Complex(_))) => 5,
        () if datatype.contains(|class| matches!(class, Class::Reference(ReferenceKind::Any))) => 4,
        () if datatype.contains(|class| matches!(class, Class::Float(f) if f.order == ByteOrder::Vax)) => 3,
        () if datatype.contains(|class| matches!(class, Class::Array(..))) => 2,
        () => 1,
    }
}

struct Encoder {
    b: Builder,
    /// That of every type that holds others.
    version: u8,
}

fn integer_flags(layout: &IntegerLayout) -> u32 {
    u32::from(layout.order == ByteOrder::Big) | u32::from(layout.padding) << 1
}

fn float_flags(layout: &FloatLayout) -> u32 {
    let order = match layout.order {
        ByteOrder::Little => 0,
        ByteOrder::Big => 1,
        ByteOrder::Vax => 0x41,
    };
    order
        | u32::from(layout.padding) << 1
        | u32::from(layout.normalization) << 4
        | u32::from(layout.sign_position) << 8
}

fn string_flags(layout: &StringLayout) -> u32 {
    let padding = match layout.padding {
        StringPadding::NullTerminated => 0,
        StringPadding::Nulls => 1,
        StringPadding::Spaces => 2,
    };
    padding | u32::from(layout.utf8) << 4
}

impl Encoder {
    fn head(&mut self, datatype: &Datatype, class: u8, flags: u32) -> &mut Builder {
        let version =
            if class < COMPOUND || class == REFERENCE { oldest_version(datatype) } else { self.version };
        self.b.bytes(&[version << 4 | class]).uint(flags, 3).uint(datatype.size, 4)
    }

    /// A head whose flags are the number of names.
    fn counted_head(&mut self, datatype: &Datatype, class: u8, count: usize) {
        self.b.bytes(&[self.version << 4 | class]).uint(count, 2).reserved(1).uint(datatype.size, 4);
    }

    fn datatype(&mut self, datatype: &Datatype) -> &mut Builder {
        match &datatype.class {
            Class::Integer(layout) => {
                let flags = integer_flags(layout) | u32::from(layout.signed) << 3;
                self.head(datatype, INTEGER, flags).uint(layout.offset, 2).uint(layout.precision, 2)
            }
            Class::Bitfield(layout) => self
                .head(datatype, BITFIELD, integer_flags(layout))
                .uint(layout.offset, 2)
                .uint(layout.precision, 2),
            Class::Time(layout) => self.head(datatype, TIME, integer_flags(layout)).uint(layout.precision, 2),
            Class::Float(f) => {
                let b = self.head(datatype, FLOAT, float_flags(f)).uint(f.offset, 2).uint(f.precision, 2);
                b.bytes(&[f.exponent_position, f.exponent_bits, f.mantissa_position, f.mantissa_bits])
                    .uint(f.bias, 4)
            }
            Class::FixedString(layout) => self.head(datatype, STRING, string_flags(layout)),
            Class::VariableString(layout) => {
                self.head(datatype, VARIABLE_LENGTH, 1 | string_flags(layout) << 4);
                self.datatype(&Datatype::unsigned_integer(1))
            }
            Class::Opaque(tag) => self
                .head(datatype, OPAQUE, tag.len().next_multiple_of(8) as u32)
                .bytes(tag)
                .padding(tag.len()),
            Class::Compound(fields) => {
                self.counted_head(datatype, COMPOUND, fields.len());
                for field in fields {
                    self.field(field, datatype.size);
                }
                &mut self.b
            }
            Class::Reference(ReferenceKind::Object) => self.head(datatype, REFERENCE, 0),
            Class::Reference(ReferenceKind::Region) => self.head(datatype, REFERENCE, 1),
            Class::Reference(ReferenceKind::Any) => self.head(datatype, REFERENCE, 0x12),
            Class::Enum(base, variants) => {
                self.counted_head(datatype, ENUM, variants.len());
                self.datatype(base);
                for variant in variants {
                    self.name(&variant.name);
                }
                for variant in variants {
                    self.b.bytes(&enum_value(base, variant.value));
                }
                &mut self.b
            }
            Class::Sequence(item) => {
                self.head(datatype, VARIABLE_LENGTH, 0);
                self.datatype(item)
            }
            Class::Array(item, shape) => {
                self.head(datatype, ARRAY, 0);
                self.array_shape(shape);
                self.datatype(item)
            }
            Class::Complex(part) => {
                self.head(datatype, COMPLEX, 1);
                self.datatype(part)
            }
        }
    }

    fn name(&mut self, name: &[u8]) {
        self.b.c_string(name);
        if self.version < 3 {
            self.b.padding(name.len() + 1);
        }
    }

    fn array_shape(&mut self, shape: &[u64]) {
        self.b.uint(shape.len(), 1);
        if self.version < 3 {
            self.b.reserved(3);
        }
        for &length in shape {
            self.b.uint(length, 4);
        }
        if self.version < 3 {
            for permutation_index in 0..shape.len() {
                self.b.uint(permutation_index, 4);
            }
        }
    }

    fn field(&mut self, field: &Field, compound_size: usize) {
        self.name(&field.name);
        self.b.uint(field.offset, if self.version < 3 { 4 } else { width_of(compound_size as u64) });
        if self.version == 1 {
            // Before there was an array class, a field could have up to four axes. Ours have none.
            let dimensionality = 0;
            let dimension_permutation = 0;
            self.b.uint(dimensionality, 1).reserved(3).uint(dimension_permutation, 4).reserved(4);
            for dimension_size in [0; 4] {
                self.b.uint(dimension_size, 4);
            }
        }
        self.datatype(&field.datatype);
    }
}

fn enum_value(base: &Datatype, value: i128) -> Vec<u8> {
    let mut bytes = vec![0; base.size];
    if let Class::Integer(layout) | Class::Bitfield(layout) = &base.class {
        crate::format::number::store_integer(value as u128, layout, &mut bytes);
    }
    bytes
}
