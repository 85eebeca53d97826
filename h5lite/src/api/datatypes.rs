//! Making datatypes for new datasets and attributes.

use std::collections::BTreeSet;

use super::storable::Storable;
use crate::datatype::{
    ByteOrder, Class, Datatype, Field, FloatLayout, ReferenceKind, StringLayout, StringPadding, Variant,
};
use crate::error::{Result, ensure, error};
use crate::format::{MAX_RANK, Sizes, volume};
use crate::read::convert::store_number;
use crate::read::scalar::{NumberType, Scalar};

/// The size of a descriptor of variable-length data in a new file.
const DESCRIPTOR_SIZE: usize = 16;
/// The format gives the length of an opaque type's tag in one byte, as a multiple of eight.
const MAX_TAG_SIZE: usize = 248;

fn sized(size: Option<u64>, class: Class) -> Result<Datatype> {
    let size = size.and_then(|size| u32::try_from(size).ok()).filter(|&size| size > 0);
    let size =
        size.ok_or_else(|| error!(InvalidInput, "the size of a datatype must be between 1 byte and 4 GiB"))?;
    Ok(Datatype { size: size as usize, class })
}

fn check_names<'a>(names: impl Iterator<Item = &'a [u8]>) -> Result<()> {
    let mut seen = BTreeSet::new();
    for name in names {
        ensure!(!name.is_empty() && !name.contains(&0), InvalidInput, "a name cannot be empty or hold a NUL");
        ensure!(
            seen.insert(name),
            InvalidInput,
            "the name {:?} is there twice",
            String::from_utf8_lossy(name)
        );
    }
    ensure!(!seen.is_empty(), InvalidInput, "a compound or an enum needs at least one member");
    Ok(())
}

impl Datatype {
    /// The type that `T` is stored as unless another is given. Numbers are little-endian.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if `T` has no datatype of its own, like [`Value`](crate::Value), or one that HDF5
    /// cannot hold, like an array without items.
    pub fn of<T: Storable>() -> Result<Self> {
        T::datatype()
    }

    pub(crate) fn float(size: usize) -> Self {
        let class =
            FloatLayout::ieee(size, ByteOrder::Little).map_or(Class::Opaque(Vec::new()), Class::Float);
        Self { size, class }
    }

    /// IEEE binary16.
    pub fn float16() -> Self {
        Self::float(2)
    }

    /// The 80-bit float of x86 processors, in 16 bytes, as h5py stores NumPy's `longdouble` there. It is
    /// written only as bytes.
    pub fn extended_float() -> Self {
        let layout = FloatLayout {
            order: ByteOrder::Little,
            precision: 80,
            offset: 0,
            padding: 0,
            normalization: 0,
            sign_position: 79,
            exponent_position: 64,
            exponent_bits: 15,
            mantissa_position: 0,
            mantissa_bits: 64,
            bias: 16383,
        };
        Self { size: 16, class: Class::Float(layout) }
    }

    /// UTF-8 text of up to `size` bytes, padded with NULs.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if `size` is zero, or 4 GiB or more.
    pub fn fixed_string(size: usize) -> Result<Self> {
        sized(
            Some(size as u64),
            Class::FixedString(StringLayout { padding: StringPadding::Nulls, utf8: true }),
        )
    }

    /// Like [`fixed_string`](Self::fixed_string), but marked as ASCII, as h5py stores NumPy's bytes.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if `size` is zero, or 4 GiB or more.
    pub fn fixed_ascii(size: usize) -> Result<Self> {
        sized(
            Some(size as u64),
            Class::FixedString(StringLayout { padding: StringPadding::Nulls, utf8: false }),
        )
    }

    /// The same type, but if it is a fixed string, with this padding. C programs, netCDF among them,
    /// write [`StringPadding::NullTerminated`].
    #[must_use]
    pub fn with_padding(mut self, padding: StringPadding) -> Self {
        if let Class::FixedString(layout) = &mut self.class {
            layout.padding = padding;
        }
        self
    }

    pub(crate) fn variable_string() -> Self {
        let layout = StringLayout { padding: StringPadding::NullTerminated, utf8: true };
        Self { size: DESCRIPTOR_SIZE, class: Class::VariableString(layout) }
    }

    /// Text of any length that is marked as ASCII, as h5py stores Python's `bytes`.
    ///
    /// ```
    /// assert!(h5lite::Datatype::variable_ascii().is_string());
    /// ```
    pub fn variable_ascii() -> Self {
        Self::ascii_string()
    }

    /// A [`Reference`](crate::Reference) of this kind. h5py reads only `Object` and `Region`.
    ///
    /// ```
    /// use h5lite::{Datatype, ReferenceKind};
    ///
    /// assert_eq!(Datatype::reference(ReferenceKind::Region).to_string(), "regionref");
    /// ```
    pub fn reference(kind: ReferenceKind) -> Self {
        Self::reference_of(kind, Sizes::USUAL)
    }

    /// `size` bytes without a meaning to HDF5, and a tag of up to 248 bytes that describes them.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if `size` is zero, or 4 GiB or more, or if the tag is too long or holds a NUL.
    pub fn opaque(size: usize, tag: &str) -> Result<Self> {
        ensure!(
            tag.len() <= MAX_TAG_SIZE && !tag.contains('\0'),
            InvalidInput,
            "a tag can have {MAX_TAG_SIZE} bytes at most, and no NUL"
        );
        sized(Some(size as u64), Class::Opaque(tag.into()))
    }

    /// An integer type with names for some of its values.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if `base` is not an integer, if there is no variant, if a name is empty or holds a
    /// NUL, if a value does not fit `base`, or if a name or a value is there twice.
    pub fn enumeration<'a>(base: Self, variants: impl IntoIterator<Item = (&'a str, i128)>) -> Result<Self> {
        let variants: Vec<_> =
            variants.into_iter().map(|(name, value)| Variant { name: name.into(), value }).collect();
        check_names(variants.iter().map(|variant| variant.name.as_slice()))?;
        let number = NumberType::of(&base).filter(|_| matches!(base.class, Class::Integer(_)));
        let number =
            number.ok_or_else(|| error!(InvalidInput, "an enum is built on an integer, not on {base}"))?;
        let mut seen = BTreeSet::new();
        for &Variant { value, .. } in &variants {
            let fits = store_number(Scalar::Signed(value), &number, &mut vec![0; base.size]);
            ensure!(
                fits && seen.insert(value),
                InvalidInput,
                "the value {value} is there twice, or does not fit {base}"
            );
        }
        Ok(Self { size: base.size, class: Class::Enum(Box::new(base), variants) })
    }

    /// Items in a fixed shape.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the shape has 1 to 32 axes, and the array takes between 1 byte and 4 GiB.
    pub fn array(item: Self, shape: &[u64]) -> Result<Self> {
        ensure!(
            (1..=MAX_RANK).contains(&shape.len()),
            InvalidInput,
            "an array has between 1 and {MAX_RANK} axes"
        );
        let size = volume(shape).and_then(|count| count.checked_mul(item.size as u64));
        sized(size, Class::Array(Box::new(item), shape.to_vec()))
    }

    /// Any number of items.
    pub fn sequence(item: Self) -> Self {
        Self { size: DESCRIPTOR_SIZE, class: Class::Sequence(Box::new(item)) }
    }

    /// Named fields, one after the other without padding.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if there is no field, if a name is empty, holds a NUL or is there twice, or if the
    /// fields take 4 GiB or more.
    pub fn compound<'a>(fields: impl IntoIterator<Item = (&'a str, Self)>) -> Result<Self> {
        let mut size = 0usize;
        let mut placed = Vec::new();
        for (name, datatype) in fields {
            let offset = size;
            size = size.saturating_add(datatype.size);
            placed.push((name, offset, datatype));
        }
        Self::padded_compound(size, placed)
    }

    /// Named fields, each at its own offset within `size` bytes.
    ///
    /// # Errors
    ///
    /// As for [`compound`](Self::compound), and `InvalidInput` if a field overlaps another or ends beyond
    /// `size`.
    pub fn padded_compound<'a>(
        size: usize,
        fields: impl IntoIterator<Item = (&'a str, usize, Self)>,
    ) -> Result<Self> {
        let fields =
            fields.into_iter().map(|(name, offset, datatype)| Field { name: name.into(), offset, datatype });
        let fields: Vec<_> = fields.collect();
        check_names(fields.iter().map(|field| field.name.as_slice()))?;
        let compound = sized(Some(size as u64), Class::Compound(fields))?;
        let mut end = 0;
        for field in compound.fields_by_offset() {
            let is_apart = field.offset >= end;
            end = field.offset.saturating_add(field.datatype.size);
            ensure!(
                is_apart && end <= size,
                InvalidInput,
                "the field {:?} overlaps another or the end",
                field.name()
            );
        }
        Ok(compound)
    }

    /// The same type with the most significant byte first in every number.
    #[must_use]
    pub fn big_endian(mut self) -> Self {
        self.make_big_endian();
        self
    }

    fn make_big_endian(&mut self) {
        match &mut self.class {
            Class::Integer(layout) | Class::Time(layout) | Class::Bitfield(layout) => {
                layout.order = ByteOrder::Big
            }
            Class::Float(layout) => layout.order = ByteOrder::Big,
            Class::Compound(fields) => {
                for field in fields {
                    field.datatype.make_big_endian();
                }
            }
            Class::Enum(base, _) | Class::Sequence(base) | Class::Array(base, _) | Class::Complex(base) => {
                base.make_big_endian()
            }
            Class::FixedString(_) | Class::VariableString(_) | Class::Opaque(_) | Class::Reference(_) => {}
        }
    }
}
