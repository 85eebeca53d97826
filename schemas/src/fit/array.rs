//! Measured and fitted numbers, in the type and the byte order that their hashes were taken in.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::types::{
    Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type, UInt16Type, UInt32Type,
    UInt64Type,
};
use arrow_array::{ArrayRef, ArrowPrimitiveType, PrimitiveArray};
use h5lite::{ByteOrder, Class, Datatype, Result};

use crate::error::ensure;

/// An array of integers or floats, exactly as it is stored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Array {
    datatype: Datatype,
    shape: Vec<u64>,
    bytes: Vec<u8>,
}

impl Array {
    /// An array of `f64` from its elements in row-major order.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the values do not fill the shape exactly.
    pub fn new(shape: &[u64], values: &[f64]) -> Result<Self> {
        Self::from_bytes(Datatype::of::<f64>()?, shape, values.iter().flat_map(|x| x.to_le_bytes()).collect())
    }

    /// An array of any integer or IEEE float of up to 64 bits, from its bytes in row-major order.
    ///
    /// # Errors
    ///
    /// `Unsupported` for any other type, and `InvalidInput` if the bytes do not fill the shape exactly.
    pub fn from_bytes(datatype: Datatype, shape: &[u64], bytes: Vec<u8>) -> Result<Self> {
        let is_number = matches!(datatype.class(), Class::Integer(_) | Class::Float(_));
        let is_plain = (datatype.is_plain_number() || datatype.is_ieee_float()) && datatype.size() <= 8;
        ensure!(
            is_number && is_plain,
            Unsupported,
            "it holds {datatype}, not integers or floats of up to 64 bits"
        );
        let size = shape.iter().try_fold(datatype.size() as u64, |size, &length| size.checked_mul(length));
        let given = bytes.len() as u64;
        ensure!(size == Some(given), InvalidInput, "{given} bytes are not {datatype} of shape {shape:?}");
        Ok(Self { datatype, shape: shape.to_vec(), bytes })
    }

    /// The type of the elements, with their byte order.
    pub fn datatype(&self) -> &Datatype {
        &self.datatype
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[u64] {
        &self.shape
    }

    /// The elements as they are stored.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.bytes.len() / self.datatype.size()
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// The nearest `f64` to each element. Only integers beyond 2^53 are rounded.
    pub fn to_f64(&self) -> Vec<f64> {
        match (self.letter(), self.datatype.size()) {
            ('f', 8) => self.bits().map(f64::from_bits).collect(),
            ('f', 4) => self.bits().map(|bits| f32::from_bits(bits as u32).into()).collect(),
            ('f', _) => self.bits().map(|bits| half::f16::from_bits(bits as u16).into()).collect(),
            ('i', _) => self.bits().map(|bits| bits.cast_signed() as f64).collect(),
            _ => self.bits().map(|bits| bits as f64).collect(),
        }
    }

    /// The elements in their own type, but half floats as `f64`.
    pub(super) fn to_arrow(&self) -> ArrayRef {
        fn of<T: ArrowPrimitiveType>(array: &Array, convert: fn(u64) -> T::Native) -> ArrayRef {
            Arc::new(PrimitiveArray::<T>::from_iter_values(array.bits().map(convert)))
        }
        match (self.letter(), self.datatype.size()) {
            ('f', 4) => of::<Float32Type>(self, |bits| f32::from_bits(bits as u32)),
            ('f', _) => Arc::new(PrimitiveArray::<Float64Type>::from(self.to_f64())),
            ('i', 1) => of::<Int8Type>(self, |bits| bits as _),
            ('i', 2) => of::<Int16Type>(self, |bits| bits as _),
            ('i', 4) => of::<Int32Type>(self, |bits| bits as _),
            ('i', _) => of::<Int64Type>(self, |bits| bits as _),
            (_, 1) => of::<UInt8Type>(self, |bits| bits as _),
            (_, 2) => of::<UInt16Type>(self, |bits| bits as _),
            (_, 4) => of::<UInt32Type>(self, |bits| bits as _),
            _ => of::<UInt64Type>(self, |bits| bits),
        }
    }

    /// Each element, widened with its sign if it is a signed integer.
    fn bits(&self) -> impl Iterator<Item = u64> {
        let size = self.datatype.size();
        let is_big = self.is_big_endian();
        let is_signed = self.letter() == 'i';
        let unused = 64 - 8 * size as u32;
        self.bytes.chunks_exact(size).map(move |element| {
            let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
            let bits = if is_big { element.iter().fold(0, push) } else { element.iter().rfold(0, push) };
            if is_signed { ((bits << unused).cast_signed() >> unused).cast_unsigned() } else { bits }
        })
    }

    fn is_big_endian(&self) -> bool {
        self.datatype.size() > 1 && self.datatype.byte_order() == Some(ByteOrder::Big)
    }

    /// NumPy's letter for the kind of element: `i`, `u` or `f`.
    fn letter(&self) -> char {
        match self.datatype.class() {
            Class::Integer(layout) if layout.signed => 'i',
            Class::Integer(_) => 'u',
            _ => 'f',
        }
    }

    /// The size of the elements if they are floats.
    pub(super) fn float_size(&self) -> Option<usize> {
        (self.letter() == 'f').then(|| self.datatype.size())
    }

    /// How far, in proportion, sums over such elements may differ from one program to another.
    pub(super) fn tolerance(&self) -> f64 {
        match self.float_size() {
            Some(2) => 1e-2,
            Some(4) => 1e-5,
            _ => 1e-9,
        }
    }

    /// `str(array.dtype)`.
    pub(super) fn numpy_type(&self) -> String {
        let size = self.datatype.size();
        match self.letter() {
            letter if self.is_big_endian() => format!(">{letter}{size}"),
            'i' => format!("int{}", size * 8),
            'u' => format!("uint{}", size * 8),
            _ => format!("float{}", size * 8),
        }
    }

    /// The elements at these row-major positions, which must exist and fill `shape`.
    pub(super) fn gather(&self, shape: Vec<u64>, positions: impl Iterator<Item = usize>) -> Self {
        let size = self.datatype.size();
        let mut bytes = Vec::new();
        for at in positions {
            bytes.extend_from_slice(&self.bytes[at * size..][..size]);
        }
        Self { datatype: self.datatype.clone(), shape, bytes }
    }

    /// Part of an axis, which must have these positions.
    pub(super) fn crop(&self, range: Range<usize>) -> Self {
        self.gather(vec![range.len() as u64], range)
    }
}
