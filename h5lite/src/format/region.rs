//! A stored selection of elements, as region references and virtual datasets hold it (VIII.A).

use std::ops::Range;

use super::{Builder, Cursor, MAX_RANK, volume};
use crate::error::Result;

/// The types of selection.
const NONE: u32 = 0;
const POINTS: u32 = 1;
const HYPERSLABS: u32 = 2;
const ALL: u32 = 3;

/// The flag of a hyperslab that is given by start, stride, count and block.
const REGULAR: u8 = 1;

/// Evenly spaced blocks of indices along one axis: one axis of what HDF5 calls a hyperslab.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stripes {
    /// The first index of the first block.
    pub start: u64,
    /// The distance from the start of one block to that of the next.
    pub stride: u64,
    /// The number of blocks. `None` is unlimited.
    pub count: Option<u64>,
    /// The number of indices in a block. `None` is unlimited, for a single block.
    pub block: Option<u64>,
}

/// A box of elements, by the coordinates of its first and its last one.
pub(crate) type Corners = (Vec<u64>, Vec<u64>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Region {
    All,
    /// Each axis is selected by itself.
    Regular(Vec<Stripes>),
    /// Boxes that do not overlap. With none, nothing is selected.
    Boxes(Vec<Corners>),
    Points(Vec<Vec<u64>>),
}

impl Region {
    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        let kind = c.u32()?;
        let version = c.u32()?;
        match (kind, version) {
            (NONE | ALL, 1) => {
                decode_version_1_start(c)?;
                Ok(if kind == ALL { Self::All } else { Self::Boxes(Vec::new()) })
            }
            (POINTS, 1..=2) => {
                let width = if version == 1 { decode_version_1_start(c)? } else { decode_width(c)? };
                let rank = decode_rank(c)?;
                let count = c.uint(width)?;
                c.repeat(count, |c| c.repeat(rank, |c| c.uint(width))).map(Self::Points)
            }
            (HYPERSLABS, 1..=3) => {
                let is_regular = version > 1 && c.u8()? & REGULAR != 0;
                let width = match version {
                    1 => decode_version_1_start(c)?,
                    2 => {
                        let _length = c.u32()?;
                        size_of::<u64>()
                    }
                    _ => decode_width(c)?,
                };
                let rank = decode_rank(c)?;
                if is_regular {
                    return c.repeat(rank, |c| decode_stripes(c, width)).map(Self::Regular);
                }
                let count = c.uint(width)?;
                c.repeat(count, |c| decode_box(c, rank, width)).map(Self::Boxes)
            }
            _ => Err(c.unsupported(format!("selection of type {kind}, version {version}"))),
        }
    }

    /// The region as boxes within a dataset of `shape`, whichever way it is stored. A few bytes of
    /// stripes can stand for very many, so they are made one by one.
    pub(crate) fn boxes(&self, shape: &[u64]) -> Box<dyn Iterator<Item = Vec<Range<u64>>> + Send> {
        let ranges = |first: &[u64], last: &[u64]| {
            first.iter().zip(last).map(|(&a, &b)| a..b.saturating_add(1)).collect()
        };
        let listed: Vec<Vec<Range<u64>>> = match self {
            Self::All => vec![shape.iter().map(|&length| 0..length).collect()],
            Self::Points(points) => points.iter().map(|point| ranges(point, point)).collect(),
            Self::Boxes(boxes) => {
                let mut boxes: Vec<_> = boxes.iter().collect();
                boxes.sort();
                boxes.into_iter().map(|(first, last)| ranges(first, last)).collect()
            }
            Self::Regular(axes) => {
                let axes: Vec<_> =
                    axes.iter().zip(shape).map(|(stripes, &length)| stripes.within(length)).collect();
                let counts: Vec<_> = axes.iter().map(|&(.., count, _)| count).collect();
                return Box::new(
                    (0..volume(&counts).unwrap_or(u64::MAX)).map(move |number| nth_box(&axes, number)),
                );
            }
        };
        Box::new(listed.into_iter())
    }
}

impl Region {
    /// Uses the oldest version that can hold the region, except that stripes stay stripes.
    pub(crate) fn encode(&self, b: &mut Builder) {
        match self {
            Self::Regular(axes) => {
                let length = 4 + 4 * size_of::<u64>() * axes.len();
                b.uint(HYPERSLABS, 4).uint(2, 4).bytes(&[REGULAR]).uint(length, 4).uint(axes.len(), 4);
                for stripes in axes {
                    b.uint(stripes.start, 8).uint(stripes.stride, 8);
                    b.optional(stripes.count, 8).optional(stripes.block, 8);
                }
            }
            Self::Boxes(boxes) if !boxes.is_empty() => {
                let corners = boxes.iter().flat_map(|(first, last)| first.iter().chain(last));
                encode_list(
                    b,
                    HYPERSLABS,
                    boxes[0].0.len(),
                    boxes.len(),
                    &corners.copied().collect::<Vec<_>>(),
                );
            }
            Self::Points(points) if !points.is_empty() => {
                encode_list(b, POINTS, points[0].len(), points.len(), &points.concat());
            }
            _ => {
                let kind = if *self == Self::All { ALL } else { NONE };
                let length = 0;
                b.uint(kind, 4).uint(1, 4).reserved(4).uint(length, 4);
            }
        }
    }
}

/// Encodes `count` points or boxes. Version 1 has four bytes for each number.
fn encode_list(b: &mut Builder, kind: u32, rank: usize, count: usize, coordinates: &[u64]) {
    let length = 4 * (2 + coordinates.len() as u64);
    let is_narrow = coordinates.iter().chain([&length]).all(|&number| number < u32::MAX.into());
    let width = if is_narrow { 4 } else { 8 };
    b.uint(kind, 4);
    match kind {
        _ if is_narrow => b.uint(1, 4).reserved(4).uint(length, 4),
        POINTS => b.uint(2, 4).uint(width, 1),
        _ => {
            let flags = 0;
            b.uint(3, 4).bytes(&[flags]).uint(width, 1)
        }
    };
    b.uint(rank, 4).uint(count, width);
    for &coordinate in coordinates {
        b.uint(coordinate, width);
    }
}

impl Stripes {
    /// One block of these indices.
    pub fn range(indices: Range<u64>) -> Self {
        let length = indices.end.saturating_sub(indices.start);
        Self { start: indices.start, stride: 1, count: Some(1), block: Some(length) }
    }

    /// Start, stride, count and block along an axis of `length`, with touching blocks merged.
    fn within(self, length: u64) -> (u64, u64, u64, u64) {
        let Self { start, stride, count, block } = self;
        let rest = length.saturating_sub(start);
        let count = count.unwrap_or_else(|| rest.div_ceil(stride));
        let block = block.unwrap_or(rest);
        if block == stride {
            (start, stride, count.min(1), count.saturating_mul(block))
        } else {
            (start, stride, count, block)
        }
    }
}

fn nth_box(axes: &[(u64, u64, u64, u64)], mut number: u64) -> Vec<Range<u64>> {
    let mut ranges = vec![0..0; axes.len()];
    for (range, &(start, stride, count, block)) in ranges.iter_mut().zip(axes).rev() {
        let first = start + number % count * stride;
        *range = first..first.saturating_add(block);
        number /= count;
    }
    ranges
}

/// Returns the width of the coordinates, which version 1 does not store.
fn decode_version_1_start(c: &mut Cursor) -> Result<usize> {
    c.reserved(4)?;
    let _length = c.u32()?;
    Ok(size_of::<u32>())
}

fn decode_width(c: &mut Cursor) -> Result<usize> {
    let width = c.u8()?;
    c.require([2, 4, 8].contains(&width), "impossible size of coordinates")?;
    Ok(width.into())
}

fn decode_rank(c: &mut Cursor) -> Result<u32> {
    let rank = c.u32()?;
    c.require((1..=MAX_RANK).contains(&(rank as usize)), "impossible number of axes")?;
    Ok(rank)
}

fn decode_stripes(c: &mut Cursor, width: usize) -> Result<Stripes> {
    let start = c.uint(width)?;
    let stride = c.uint(width)?;
    let count = c.optional(width)?;
    let block = c.optional(width)?;
    let is_apart =
        count.is_some_and(|count| count <= 1) || block.is_some_and(|block| block <= stride && stride > 0);
    let reach =
        count.unwrap_or(1).saturating_sub(1).checked_mul(stride).and_then(|last| last.checked_add(start));
    let fits = reach.and_then(|last| last.checked_add(block.unwrap_or(0))).is_some();
    c.require(is_apart && fits, "the blocks of a selection overlap or overflow")?;
    Ok(Stripes { start, stride, count, block })
}

fn decode_box(c: &mut Cursor, rank: u32, width: usize) -> Result<Corners> {
    let first = c.repeat(rank, |c| c.uint(width))?;
    let last = c.repeat(rank, |c| c.uint(width))?;
    let is_ordered = first.iter().zip(&last).all(|(first, last)| first <= last && *last < u64::MAX);
    c.require(is_ordered, "a block of a selection ends before it starts")?;
    Ok((first, last))
}
