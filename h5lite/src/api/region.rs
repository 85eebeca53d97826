//! Turns a selection into the form in which region references and virtual datasets store it.

use std::ops::Range;

use super::selection::Selection;
use crate::error::{Result, ensure};
use crate::format::region::{Corners, Region, Stripes};
use crate::read::axis::{self, Axis};

/// A file lists each box, so lists on several axes could otherwise take all memory.
const MAX_BOXES: u64 = 1 << 24;

/// A stored region has no order of its own, so the indices along each axis must ascend.
pub(super) fn region_of(selection: &Selection, shape: &[u64]) -> Result<Region> {
    let axes: Vec<_> = selection.resolve(shape)?.into_iter().map(|(axis, _)| axis).collect();
    if axes.is_empty() {
        return Ok(Region::All);
    }
    if axis::count(&axes) == 0 {
        return Ok(Region::Boxes(Vec::new()));
    }
    ensure!(
        axes.iter().all(|axis| axis.len() == 1 || axis.is_ascending()),
        InvalidInput(BadSelection),
        "the indices of a region must ascend along each axis"
    );
    match axes.iter().map(stripes_of).collect() {
        Some(stripes) => Ok(Region::Regular(stripes)),
        None => boxes_of(&axes).map(Region::Boxes),
    }
}

fn stripes_of(axis: &Axis) -> Option<Stripes> {
    match *axis {
        _ if axis.len() == 1 || axis.is_contiguous() => {
            Some(Stripes::range(axis.at(0)..axis.at(0) + axis.len()))
        }
        Axis::Step { start, step, len } => {
            Some(Stripes { start, stride: step.unsigned_abs(), count: Some(len), block: Some(1) })
        }
        Axis::List(_) => None,
    }
}

/// Every combination of one run of consecutive indices from each axis, in row-major order.
fn boxes_of(axes: &[Axis]) -> Result<Vec<Corners>> {
    let mut boxes = vec![Corners::default()];
    for axis in axes {
        let most_runs = if axis.is_contiguous() { 1 } else { axis.len() };
        let most_boxes = most_runs.saturating_mul(boxes.len() as u64);
        ensure!(most_boxes <= MAX_BOXES, Unsupported, "the region has too many separate parts");
        let runs = runs_of(axis);
        let mut longer = Vec::new();
        for (first, last) in &boxes {
            for run in &runs {
                longer.push(([first, &[run.start][..]].concat(), [last, &[run.end - 1][..]].concat()));
            }
        }
        boxes = longer;
    }
    Ok(boxes)
}

fn runs_of(axis: &Axis) -> Vec<Range<u64>> {
    let mut runs: Vec<Range<u64>> = Vec::new();
    if axis.is_contiguous() {
        runs.push(axis.at(0)..axis.at(0) + axis.len());
        return runs;
    }
    for index in axis.indices() {
        match runs.last_mut() {
            Some(run) if run.end == index => run.end += 1,
            _ => runs.push(index..index + 1),
        }
    }
    runs
}
