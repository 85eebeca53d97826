//! Conversion that changes a value to make it fit, and keeps a record of that.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::convert::{store_number, store_text};
use super::scalar::{NumberType, Scalar};
use crate::datatype::StringPadding;

/// Lets values be changed to fit another type, as libhdf5 does, and records whether any was.
///
/// Give it to [`View::saturating`](crate::View::saturating) or
/// [`Writer::set_saturation`](crate::Writer::set_saturation). Its clones share the record.
///
/// | Value | Becomes | Counts as |
/// |---|---|---|
/// | Beyond the range of an integer type | The nearest end of that range | clipped |
/// | NaN, for an integer type | 0, where libhdf5's result depends on the processor | clipped |
/// | Beyond the range of a float type | An infinity | clipped |
/// | Text that is too long for a fixed string | Its first bytes | clipped |
/// | With a fraction, for an integer type | The next integer towards zero | rounded |
/// | With more digits than a float type has | The nearest float | rounded |
#[derive(Clone, Debug, Default)]
pub struct Saturation(Arc<Record>);

#[derive(Debug, Default)]
struct Record {
    has_clipped: AtomicBool,
    has_rounded: AtomicBool,
}

impl Saturation {
    /// One that has changed no value yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether a value lay outside the range of its new type, or a text was cut.
    pub fn has_clipped(&self) -> bool {
        self.0.has_clipped.load(Ordering::Relaxed)
    }

    /// Whether a value within the range of its new type lost digits.
    pub fn has_rounded(&self) -> bool {
        self.0.has_rounded.load(Ordering::Relaxed)
    }

    /// Stores a number that `target` cannot hold exactly.
    pub(crate) fn store_number(&self, value: Scalar, target: &NumberType, to: &mut [u8]) {
        // By way of an `f64`, a long integer would be rounded twice.
        let value = match (value, target) {
            (Scalar::Signed(value), NumberType::Single(_)) => Scalar::Float((value as f32).into()),
            (Scalar::Unsigned(value), NumberType::Single(_)) => Scalar::Float((value as f32).into()),
            (Scalar::Float(value) | Scalar::Rounded(value), NumberType::Integer(_)) => {
                Scalar::Float(value.trunc())
            }
            _ => value,
        };
        let fits = store_number(value, target, to);
        let is_clipped = match target {
            NumberType::Integer(_) => !fits,
            _ => target.decode(to).nearest_f64().is_infinite(),
        };
        let flag = if is_clipped { &self.0.has_clipped } else { &self.0.has_rounded };
        flag.store(true, Ordering::Relaxed);
    }

    /// Stores the start of a text that is longer than `to`.
    pub(crate) fn store_text(&self, text: &[u8], padding: StringPadding, to: &mut [u8]) {
        let room = to.len() - usize::from(padding == StringPadding::NullTerminated);
        store_text(&text[..room], padding, to);
        self.0.has_clipped.store(true, Ordering::Relaxed);
    }
}
