//! The pixel of each event, from its position or from its id.

use std::ops::Range;

use arrow_array::UInt16Array;
use arrow_array::cast::AsArray;
use h5lite::Result;

use super::columns::Stored;
use super::detector_number::Numbering;
use crate::events::numbers::{Number, Numbers};
use crate::events::units;
use crate::parallel;

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "a group of events has just one")]
pub(in crate::events) enum Pixels {
    /// With the factor that they were multiplied by, if they may lie between pixels.
    Positions([Stored; 2], Option<f64>),
    /// Numbered row by row from the first.
    Ids { ids: Stored, first: u64, width: u16 },
    /// As the detector numbers them. An id that it lacks, such as that of a monitor, has no pixel.
    Numbered { ids: Stored, numbering: Numbering },
}

/// What becomes of an event that has no pixel that 16 bits can name.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::events) enum Strays {
    Refuse,
    /// It gets the pixel 65,535, which is outside every detector.
    PutOutside,
}

/// Halves are rounded away from zero, as rustpix does.
pub(in crate::events) fn nearest_pixel(position: f64, factor: f64) -> Option<u16> {
    let pixel = (position / factor).round();
    (0.0..=f64::from(u16::MAX)).contains(&pixel).then_some(pixel as u16)
}

impl Pixels {
    pub fn of_positions(positions: [Stored; 2], factor: Option<f64>) -> Result<Self> {
        for Stored { dataset, .. } in &positions {
            units::expect_pixels(units::of(dataset)?.as_deref(), dataset.path())?;
        }
        Ok(Self::Positions(positions, factor))
    }

    pub fn read(&self, rows: &Range<u64>, strays: Strays) -> Result<[UInt16Array; 2]> {
        let stray = (strays == Strays::PutOutside).then_some(u16::MAX);
        match self {
            Self::Positions([x, y], factor) => {
                let pixel = |position: Number| match *factor {
                    Some(factor) => nearest_pixel(position.nearest_f64(), factor),
                    None => position.whole(),
                };
                let convert = |positions: Numbers| match positions.array.as_primitive_opt() {
                    Some(same) if factor.is_none_or(|factor| factor == 1.0) => Ok(UInt16Array::clone(same)),
                    _ => positions.map("a pixel", |position| pixel(position).or(stray)).map(Into::into),
                };
                let (x, y) = parallel::join(|| x.read_as(rows, convert), || y.read_as(rows, convert));
                Ok([x?, y?])
            }
            Self::Ids { ids, first, width } => {
                let width = u32::from(*width);
                let pixel = |id: Number| {
                    let index = u32::try_from(id.whole::<u64>()?.checked_sub(*first)?).ok()?;
                    Some((index.checked_rem(width)? as u16, u16::try_from(index / width).ok()?))
                };
                let convert =
                    |ids: Numbers| ids.map("the id of a pixel", |id| pixel(id).or(stray.zip(stray)));
                let (x, y): (Vec<_>, Vec<_>) = ids.read_as(rows, convert)?.into_iter().unzip();
                Ok([x.into(), y.into()])
            }
            Self::Numbered { ids, numbering } => {
                let pixel = |id: Number| Some(id.whole().and_then(|id| numbering.pixel(id)));
                let pixels = ids.read_as(rows, |ids| ids.map("", pixel))?;
                let along =
                    |get: fn((u16, u16)) -> u16| pixels.iter().map(|it| it.map(get).or(stray)).collect();
                Ok([along(|(x, _)| x), along(|(_, y)| y)])
            }
        }
    }
}
