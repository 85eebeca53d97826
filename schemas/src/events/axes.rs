//! The detector's size, a part of it, and the axes of a histogram.

use std::fmt;
use std::ops::Range;

use h5lite::{Object, Result, Writer};

use crate::attributes::Attributes;

/// The size of a detector, in pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// Along x.
    pub width: u16,
    /// Along y.
    pub height: u16,
}

impl Size {
    pub(super) const ATTRIBUTES: [&str; 2] = ["x_size", "y_size"];

    /// A detector of `width` by `height` pixels.
    pub fn new(width: u16, height: u16) -> Self {
        Self { width, height }
    }

    pub(super) fn pixels(self) -> usize {
        usize::from(self.width) * usize::from(self.height)
    }

    #[inline(always)]
    pub(super) fn contains(self, x: u16, y: u16) -> bool {
        x < self.width && y < self.height
    }

    pub(super) fn read(group: &Object) -> Result<Option<Self>> {
        let mut attributes = Attributes::of(group);
        let [width, height] = Self::ATTRIBUTES.map(|name| attributes.optional(name));
        attributes.finish(width.zip(height).map(|(width, height)| Self { width, height }))
    }

    pub(super) fn write(self, writer: &mut Writer, group: &str) -> Result<()> {
        for (name, length) in Self::ATTRIBUTES.into_iter().zip([self.width, self.height]) {
            writer.set_attr(group, name, u32::from(length))?;
        }
        Ok(())
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

/// A rectangle of pixels.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Region {
    /// Its columns.
    pub x: Range<u16>,
    /// Its rows.
    pub y: Range<u16>,
}

impl Region {
    /// The pixels in these columns and rows.
    pub fn new(x: Range<u16>, y: Range<u16>) -> Self {
        Self { x, y }
    }
}

/// Where the bins along one axis of a histogram lie.
#[derive(Clone, Debug, PartialEq)]
pub enum Axis {
    /// A value for each bin.
    Centres(Vec<f64>),
    /// One value more than there are bins. Only layout B has a place for these.
    Edges(Vec<f64>),
}

impl Axis {
    /// The pixels 0, 1, 2 and so on.
    pub(super) fn pixels(count: u16) -> Self {
        Self::Centres((0..count).map(f64::from).collect())
    }

    /// The centres or the edges, whichever it has.
    pub fn values(&self) -> &[f64] {
        let (Self::Centres(values) | Self::Edges(values)) = self;
        values
    }

    /// The number of bins.
    pub fn bins(&self) -> usize {
        self.values().len().saturating_sub(self.has_edges().into())
    }

    /// A value for each bin: its own, or the one halfway between its edges.
    pub fn centres(&self) -> Vec<f64> {
        match self {
            Self::Centres(centres) => centres.clone(),
            Self::Edges(edges) => edges.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect(),
        }
    }

    pub(super) fn has_edges(&self) -> bool {
        matches!(self, Self::Edges(_))
    }

    /// The value of its `axis_mode` attribute in layout B.
    pub(super) fn mode(&self) -> &'static str {
        if self.has_edges() { "edges" } else { "centers" }
    }
}

/// The axes of a histogram, in the order of its counts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axes {
    /// The sample's rotation, in degrees.
    pub rot_angle: Axis,
    /// The time of flight, in nanoseconds.
    pub tof: Axis,
    /// The rows, in pixels.
    pub y: Axis,
    /// The columns, in pixels.
    pub x: Axis,
    /// The edges of the bins of time of flight, where `tof` has their centres and the edges are known too.
    pub tof_edges: Option<Vec<f64>>,
}

impl Axes {
    /// The axes for a whole detector.
    pub fn new(rot_angles_deg: Vec<f64>, tof_ns: Axis, size: Size) -> Self {
        let y = Axis::pixels(size.height);
        let x = Axis::pixels(size.width);
        Self { rot_angle: Axis::Centres(rot_angles_deg), tof: tof_ns, y, x, tof_edges: None }
    }

    /// The number of bins along each.
    pub fn shape(&self) -> [usize; 4] {
        self.all().map(Axis::bins)
    }

    pub(super) fn all(&self) -> [&Axis; 4] {
        [&self.rot_angle, &self.tof, &self.y, &self.x]
    }
}

impl From<[Axis; 4]> for Axes {
    fn from([rot_angle, tof, y, x]: [Axis; 4]) -> Self {
        Self { rot_angle, tof, y, x, tof_edges: None }
    }
}
