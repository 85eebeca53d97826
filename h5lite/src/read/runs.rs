//! Matches the selected elements of a box with their places in a packed buffer, run by run.
//!
//! The box is a chunk or a whole array. The packed buffer holds the whole selection and nothing
//! else. Both are in row-major order.

use std::convert::Infallible;
use std::ops::Range;

use super::axis::{Axis, PerAxis};

/// The part of one axis's selection that falls into the box.
#[derive(Clone, Debug, Default)]
pub(crate) struct Window {
    pub(crate) positions: Range<u64>,
    /// The index at which the box starts.
    pub(crate) origin: u64,
}

/// Bytes that are consecutive on both sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    pub(crate) in_box: u64,
    pub(crate) packed: usize,
    pub(crate) len: usize,
}

impl Run {
    pub(crate) fn box_range(self) -> Range<usize> {
        self.in_box as usize..self.in_box as usize + self.len
    }

    pub(crate) fn packed_range(self) -> Range<usize> {
        self.packed..self.packed + self.len
    }
}

/// Runs of one length that follow each other at even distances, as those of a column do.
#[derive(Clone, Copy)]
struct Series {
    first: Run,
    count: u64,
    box_step: u64,
}

impl Series {
    #[inline(always)]
    fn runs(self) -> impl Iterator<Item = Run> {
        let Run { in_box, packed, len } = self.first;
        let nth = move |n| Run { in_box: in_box + n * self.box_step, packed: packed + n as usize * len, len };
        (0..self.count).map(nth)
    }

    /// Calls `copy` for each run. Strided reads copy single numbers, for which a call to `memcpy` costs more
    /// than the copy. So each usual length has a loop of its own, in which the compiler knows it.
    #[inline(always)]
    fn copy_each(self, copy: impl FnMut(Run)) {
        let with_len = |len| Self { first: Run { len, ..self.first }, ..self }.runs();
        match self.first.len {
            1 => with_len(1).for_each(copy),
            2 => with_len(2).for_each(copy),
            4 => with_len(4).for_each(copy),
            8 => with_len(8).for_each(copy),
            _ => self.runs().for_each(copy),
        }
    }
}

struct Dimension {
    axis: Axis,
    box_length: u64,
    box_stride: u64,
    packed_stride: u64,
}

/// The size of the box in bytes must fit a `u64`, and the packed buffer must fit in memory.
pub(crate) struct Runs {
    dimensions: PerAxis<Dimension>,
    element_size: usize,
}

impl Runs {
    pub(crate) fn new(axes: &[Axis], box_shape: &[u64], element_size: usize) -> Self {
        let mut box_stride = element_size as u64;
        let mut packed_stride = element_size as u64;
        let mut dimensions = PerAxis::new();
        for (axis, &box_length) in axes.iter().zip(box_shape).rev() {
            dimensions.push(Dimension { axis: axis.clone(), box_length, box_stride, packed_stride });
            box_stride = box_stride.saturating_mul(box_length);
            packed_stride = packed_stride.saturating_mul(axis.len());
        }
        dimensions.reverse();
        Self { dimensions, element_size }
    }

    /// The windows of a box that holds the whole selection.
    pub(crate) fn whole(&self) -> PerAxis<Window> {
        self.dimensions.iter().map(|d| Window { positions: 0..d.axis.len(), origin: 0 }).collect()
    }

    /// Sets the windows for the chunk at `scaled_offset`, and returns how many selected elements it has.
    #[inline]
    pub(crate) fn place(&self, scaled_offset: &[u64], windows: &mut [Window]) -> u64 {
        let mut count = 1u64;
        for ((d, &index), window) in self.dimensions.iter().zip(scaled_offset).zip(windows) {
            window.origin = index.saturating_mul(d.box_length);
            window.positions = d.axis.positions_in(window.origin, d.box_length);
            count = count.saturating_mul(window.positions.end - window.positions.start);
        }
        count
    }

    /// From the first to the last packed byte of windows that are not empty.
    #[inline]
    pub(crate) fn packed_span(&self, windows: &[Window]) -> Range<usize> {
        let mut span = 0..self.element_size;
        for (d, window) in self.dimensions.iter().zip(windows) {
            span.start += (window.positions.start * d.packed_stride) as usize;
            span.end += ((window.positions.end - 1) * d.packed_stride) as usize;
        }
        span
    }

    /// Calls `emit` for each run, in order.
    #[inline]
    pub(crate) fn for_each<E>(
        &self,
        windows: &[Window],
        emit: &mut impl FnMut(Run) -> Result<(), E>,
    ) -> Result<(), E> {
        self.for_each_series(windows, &mut |series| series.runs().try_for_each(&mut *emit))
    }

    #[inline]
    fn for_each_series<E>(
        &self,
        windows: &[Window],
        emit: &mut impl FnMut(Series) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.dimensions.is_empty() {
            let first = Run { in_box: 0, packed: 0, len: self.element_size };
            return emit(Series { first, count: 1, box_step: 0 });
        }
        // Trailing axes that are whole on both sides merge into the runs of the one before them.
        let is_whole = |(d, window): (&Dimension, &Window)| {
            d.axis.is_contiguous() && d.axis.len() == d.box_length && window.positions == (0..d.box_length)
        };
        let mut last = self.dimensions.iter().zip(windows).rposition(|pair| !is_whole(pair)).unwrap_or(0);
        // Trailing axes with a single index only shift each run, which spares a call for each element.
        let mut shift = 0;
        while last > 0 && self.dimensions[last].axis.len() == 1 && !windows[last].positions.is_empty() {
            let d = &self.dimensions[last];
            shift += (d.axis.at(0) - windows[last].origin) * d.box_stride;
            last -= 1;
        }
        descend(&self.dimensions[..=last], windows, (shift, 0), emit)
    }

    /// Copies the selected elements of `from` to `packed`, which starts at byte `skipped` of the selection.
    #[inline]
    pub(crate) fn gather(&self, windows: &[Window], from: &[u8], packed: &mut [u8], skipped: usize) {
        let Ok(()) = self.for_each_series::<Infallible>(windows, &mut |series| {
            series.copy_each(|run| {
                packed[run.packed - skipped..][..run.len].copy_from_slice(&from[run.box_range()]);
            });
            Ok(())
        });
    }

    /// Copies from `packed` to the selected elements of `to`.
    pub(crate) fn scatter(&self, windows: &[Window], packed: &[u8], to: &mut [u8]) {
        let Ok(()) = self.for_each_series::<Infallible>(windows, &mut |series| {
            series.copy_each(|run| to[run.box_range()].copy_from_slice(&packed[run.packed_range()]));
            Ok(())
        });
    }
}

fn descend<E>(
    dimensions: &[Dimension],
    windows: &[Window],
    (in_box, packed): (u64, u64),
    emit: &mut impl FnMut(Series) -> Result<(), E>,
) -> Result<(), E> {
    let d = &dimensions[0];
    let Window { positions, origin } = &windows[0];
    let at = |position| {
        (in_box + (d.axis.at(position) - origin) * d.box_stride, packed + position * d.packed_stride)
    };
    if dimensions.len() > 1 {
        for position in positions.clone() {
            descend(&dimensions[1..], &windows[1..], at(position), emit)?;
        }
        return Ok(());
    }
    let selected = positions.end - positions.start;
    let is_one_run = d.axis.is_contiguous() && d.box_stride == d.packed_stride;
    let (positions_in_run, count, box_step) = match d.axis {
        _ if is_one_run => (selected, 1, 0),
        Axis::Step { step, .. } if step > 0 => (1, selected, d.box_stride.saturating_mul(step as u64)),
        _ => (1, 1, 0),
    };
    let len = (positions_in_run * d.packed_stride) as usize;
    // With only one call in the code, `emit` is inlined.
    let mut position = positions.start;
    while position < positions.end {
        let (in_box, packed) = at(position);
        emit(Series { first: Run { in_box, packed: packed as usize, len }, count, box_step })?;
        position += positions_in_run * count;
    }
    Ok(())
}
