//! Reading into the arrays of the `ndarray` crate.

use ndarray::{Array, Dimension, IxDyn};

use super::element::Element;
use super::view::View;
use crate::error::{Result, error};

impl View {
    /// Like [`read`](Self::read), into an array of the view's shape. `D` must have as many axes.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), and `Conversion` if the view's shape does not fit `D`.
    pub fn read_array<T: Element, D: Dimension>(&self) -> Result<Array<T, D>> {
        let misfit =
            || self.array.locate(error!(Conversion, "the shape {:?} does not fit that array", self.shape()));
        let shape: Option<Vec<usize>> = self.shape().iter().map(|&length| length.try_into().ok()).collect();
        let shape = shape.and_then(|shape| D::from_dimension(&IxDyn(&shape))).ok_or_else(misfit)?;
        Array::from_shape_vec(shape, self.read()?).map_err(|_| misfit())
    }
}
