//! Selections of single elements: a list of points, or a boolean mask.

use crate::buffer;
use crate::error::{Result, ensure};
use crate::format::volume;

/// Single elements, each named by an index along every axis, for [`View::points`](crate::View::points).
///
/// They keep their order, and one element may be named more than once.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Points {
    rank: usize,
    /// The indices of all points, end to end.
    coordinates: Vec<u64>,
    /// The shape of the mask that they came from, which is the only one that they fit.
    mask_shape: Option<Vec<u64>>,
}

impl Points {
    /// Points of `rank` indices each, which follow each other in `coordinates`.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `BadSelection` if `rank` is zero, or the last point is not whole.
    ///
    /// # Examples
    ///
    /// ```
    /// let points = h5lite::Points::new(2, [0, 5, 3, 1])?;
    /// assert_eq!(points.iter().collect::<Vec<_>>(), [[0, 5], [3, 1]]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn new(rank: usize, coordinates: impl Into<Vec<u64>>) -> Result<Self> {
        let coordinates = coordinates.into();
        ensure!(rank > 0, InvalidInput(BadSelection), "a point needs at least one axis");
        ensure!(
            coordinates.len().is_multiple_of(rank),
            InvalidInput(BadSelection),
            "{} indices do not make whole points of {rank} axes",
            coordinates.len()
        );
        Ok(Self { rank, coordinates, mask_shape: None })
    }

    /// The places where `mask` is true, in row-major order. They fit only an array of just this `shape`.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `BadSelection` if `shape` has no axis, or with `WrongShape` if the
    /// mask has another number of elements. `Limit` if memory runs out.
    ///
    /// # Examples
    ///
    /// ```
    /// let points = h5lite::Points::from_mask(&[2, 2], &[false, true, true, false])?;
    /// assert_eq!(points.iter().collect::<Vec<_>>(), [[0, 1], [1, 0]]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn from_mask(shape: &[u64], mask: &[bool]) -> Result<Self> {
        let rank = shape.len();
        ensure!(rank > 0, InvalidInput(BadSelection), "a mask needs at least one axis");
        ensure!(
            volume(shape) == Some(mask.len() as u64),
            InvalidInput(WrongShape),
            "a mask of {} elements does not have the shape {shape:?}",
            mask.len()
        );
        let count = mask.iter().filter(|&&is_selected| is_selected).count() as u64;
        let mut coordinates = buffer::with_capacity(count.saturating_mul(rank as u64))?;
        let mut point = vec![0; rank];
        for &is_selected in mask {
            if is_selected {
                coordinates.extend_from_slice(&point);
            }
            // This counts like an odometer, with the last axis fastest.
            for (index, &length) in point.iter_mut().zip(shape).rev() {
                *index += 1;
                if *index < length {
                    break;
                }
                *index = 0;
            }
        }
        Ok(Self { rank, coordinates, mask_shape: Some(shape.to_vec()) })
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.coordinates.len() / self.rank
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.coordinates.is_empty()
    }

    /// The indices of each point.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u64]> {
        self.coordinates.chunks_exact(self.rank)
    }

    /// Refuses points that do not all lie within `shape`.
    pub(crate) fn check_within(&self, shape: &[u64]) -> Result<()> {
        if let Some(mask_shape) = &self.mask_shape {
            ensure!(
                mask_shape == shape,
                InvalidInput(WrongShape),
                "the mask has the shape {mask_shape:?}, not {shape:?}"
            );
            return Ok(());
        }
        ensure!(
            self.rank == shape.len(),
            InvalidInput(BadSelection),
            "the points have {} axes, but the shape {shape:?} has {}",
            self.rank,
            shape.len()
        );
        for point in self.iter() {
            ensure!(
                point.iter().zip(shape).all(|(index, length)| index < length),
                InvalidInput(IndexOutOfRange),
                "the point {point:?} is outside the shape {shape:?}"
            );
        }
        Ok(())
    }
}
