//! The parts of an answer that JSON cannot hold as they are.
//!
//! Each is an object with one key that starts with `$`, which `lib/host.ts` replaces. So that no
//! file can forge one, no key in an answer ever comes from a file.

use h5lite::Result;
use labarc_schemas::Report;
use labarc_schemas::describe::Verdict;
use serde::{Serialize, Serializer};
use zerocopy::{Immutable, IntoBytes};

use crate::{host, invalid};

pub fn json(answer: &impl Serialize) -> Result<String> {
    serde_json::to_string(answer).map_err(invalid)
}

/// An array in JavaScript's memory. It is filled in parts, so ours stays small.
#[derive(Serialize)]
pub struct Array {
    #[serde(rename = "$array")]
    id: u32,
}

impl Array {
    /// A typed array.
    pub fn of<T: Number>(length: u64) -> Result<Self> {
        Self::new(T::NAME, length)
    }

    /// A plain array, for [`append_items`](Self::append_items).
    pub fn of_items(length: u64) -> Result<Self> {
        Self::new("any", length)
    }

    fn new(element: &str, length: u64) -> Result<Self> {
        Ok(Self { id: host::new_array(element, length as f64).map_err(host::failure)? })
    }

    pub fn from_numbers<T: Number>(numbers: &[T]) -> Result<Self> {
        let array = Self::of::<T>(numbers.len() as u64)?;
        array.append(numbers);
        Ok(array)
    }

    pub fn append<T: Number>(&self, numbers: &[T]) {
        host::append_bytes(self.id, numbers.as_bytes());
    }

    pub fn append_items(&self, items: &[impl Serialize]) -> Result<()> {
        host::append_json(self.id, &json(&items)?);
        Ok(())
    }
}

/// What JavaScript has a typed array of.
pub trait Number: IntoBytes + Immutable + Copy + Default {
    const NAME: &str;
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl Number for $number {
            const NAME: &str = stringify!($number);
        }
    )*};
}

numbers!(i8, u8, i16, u16, i32, u32, i64, u64, f32, f64);

/// A float that may be NaN or infinite.
#[derive(Clone, Copy)]
pub struct Float(pub f64);

impl Serialize for Float {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            f64::INFINITY => out.collect_map([("$float", "Infinity")]),
            f64::NEG_INFINITY => out.collect_map([("$float", "-Infinity")]),
            value if value.is_nan() => out.collect_map([("$float", "NaN")]),
            value => out.serialize_f64(value),
        }
    }
}

/// An integer that becomes a `bigint`.
#[derive(Serialize)]
pub struct BigInt {
    #[serde(rename = "$bigint")]
    digits: String,
}

impl BigInt {
    pub fn new(integer: impl ToString) -> Self {
        Self { digits: integer.to_string() }
    }
}

pub fn report(report: Report) -> Result<String> {
    json(&Verdict::new(report))
}

/// The value, or else `None` once its error is among the faults.
#[cfg(feature = "hdf5")]
pub fn or_fault<T>(outcome: Result<T>, faults: &mut Vec<String>) -> Option<T> {
    match outcome {
        Ok(value) => Some(value),
        Err(fault) => {
            faults.push(fault.to_string());
            None
        }
    }
}
