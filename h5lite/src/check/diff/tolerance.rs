//! When two numbers count as equal.

/// How far apart two numbers may be and still count as equal: `absolute + relative * |right|`, as
/// in NumPy's `isclose`. Under any tolerance, NaN equals NaN and 0 equals -0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tolerance {
    /// The part that is the same for all numbers.
    pub absolute: f64,
    /// The part that grows with the number in the right file.
    pub relative: f64,
}

impl Tolerance {
    /// NumPy's `atol` and `rtol`, in that order.
    pub fn new(absolute: f64, relative: f64) -> Self {
        Self { absolute, relative }
    }

    pub(super) fn around(self, right: f64) -> f64 {
        self.absolute + self.relative * right.abs()
    }

    pub(super) fn admits(self, left: f64, right: f64) -> bool {
        left == right
            || (left.is_nan() && right.is_nan())
            || (right.is_finite() && (left - right).abs() <= self.around(right))
    }
}
