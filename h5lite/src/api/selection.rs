//! Which elements to read, in the terms of NumPy's indexing.

use std::ops::{Range, RangeFrom, RangeFull, RangeInclusive, RangeTo};
use std::str::FromStr;

use smallvec::{SmallVec, smallvec};

use crate::error::{Error, Result, ensure, error};
use crate::read::axis::Axis;

/// What is selected along one axis: made from a number, a range or a list of numbers.
///
/// As in NumPy, negative numbers count from the end, a range is clipped to the axis, and a single
/// number removes its axis from the result. Unlike there, lists on several axes select every
/// combination of their entries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Index(Kind);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Kind {
    One(i128),
    Slice {
        start: Option<i128>,
        stop: Option<i128>,
        step: i64,
    },
    List(Vec<i128>),
    /// As many whole axes as are not named.
    Ellipsis,
}

impl Index {
    /// NumPy's `start:stop:step`.
    pub fn slice(start: Option<i64>, stop: Option<i64>, step: i64) -> Self {
        Self(Kind::Slice { start: start.map(i128::from), stop: stop.map(i128::from), step })
    }

    fn range(start: Option<i128>, stop: Option<i128>) -> Self {
        Self(Kind::Slice { start, stop, step: 1 })
    }

    /// The positions along an axis of `length`.
    #[inline(always)]
    fn resolve(&self, length: u64) -> Result<Axis> {
        let length = i128::from(length);
        let from_start = |index: i128| if index < 0 { index + length } else { index };
        let checked = |&index: &i128| {
            ensure!(
                (-length..length).contains(&index),
                InvalidInput(IndexOutOfRange),
                "index {index} is outside an axis of length {length}"
            );
            Ok(from_start(index) as u64)
        };
        match &self.0 {
            Kind::One(index) => checked(index).map(|index| Axis::range(index..index + 1)),
            Kind::List(indices) => indices.iter().map(checked).collect::<Result<_>>().map(Axis::List),
            Kind::Ellipsis => Ok(Axis::range(0..length as u64)),
            Kind::Slice { step: 0, .. } => {
                Err(error!(InvalidInput(BadSelection), "the step of a slice cannot be zero"))
            }
            &Kind::Slice { start, stop, step } => {
                let (first, end) = if step > 0 { (0, length) } else { (length - 1, -1) };
                let clip = |index| from_start(index).clamp(first.min(end), first.max(end));
                let start = start.map_or(first, clip);
                let stop = stop.map_or(end, clip);
                let distance = ((stop - start) * i128::from(step.signum())).max(0) as u64;
                Ok(Axis::Step {
                    start: start.max(0) as u64,
                    step,
                    len: distance.div_ceil(step.unsigned_abs()),
                })
            }
        }
    }
}

impl From<RangeFull> for Index {
    fn from(_: RangeFull) -> Self {
        Self::range(None, None)
    }
}

macro_rules! index_from {
    ($from:ty, |$value:ident| $index:expr) => {
        impl From<$from> for Index {
            fn from($value: $from) -> Self {
                $index
            }
        }
    };
}

macro_rules! indices_from {
    ($($int:ty),*) => {$(
        index_from!($int, |index| Self(Kind::One(index as i128)));
        index_from!(Range<$int>, |range| Self::range(Some(range.start as i128), Some(range.end as i128)));
        index_from!(RangeFrom<$int>, |range| Self::range(Some(range.start as i128), None));
        index_from!(RangeTo<$int>, |range| Self::range(None, Some(range.end as i128)));
        index_from!(RangeInclusive<$int>, |range| {
            // One past index -1 is the end, not index 0.
            Self::range(Some(*range.start() as i128), Some(*range.end() as i128 + 1).filter(|&stop| stop != 0))
        });
        index_from!(&[$int], |list| Self(Kind::List(list.iter().map(|&index| index as i128).collect())));
        index_from!(Vec<$int>, |list| list.as_slice().into());
    )*};
}

indices_from!(i32, i64, u64, usize);

/// An [`Index`] for each of the first axes. The others stay whole.
///
/// It parses from NumPy's notation, such as `0:10,::2`, `...,-1` or `[3,1,4],:`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection(SmallVec<[Index; 1]>);

impl Selection {
    /// The positions along each axis of `shape`, and whether that axis stays in the result.
    pub(crate) fn resolve(&self, shape: &[u64]) -> Result<Vec<(Axis, bool)>> {
        self.resolve_each(shape)?.collect()
    }

    /// Like `resolve`, one axis at a time.
    #[inline(always)]
    pub(super) fn resolve_each(&self, shape: &[u64]) -> Result<impl Iterator<Item = Result<(Axis, bool)>>> {
        let is_ellipsis = |index: &Index| matches!(index.0, Kind::Ellipsis);
        let mut parts = self.0.splitn(2, is_ellipsis);
        let before = parts.next().unwrap_or_default();
        let after = parts.next().unwrap_or_default();
        ensure!(
            !after.iter().any(is_ellipsis),
            InvalidInput(BadSelection),
            "a selection can have only one \"...\""
        );
        let named = before.len() + after.len();
        let rank = shape.len();
        ensure!(
            named <= rank,
            InvalidInput(BadSelection),
            "the selection has {named} axes, but the shape {shape:?} has {rank}"
        );
        Ok(shape.iter().enumerate().map(move |(axis, &length)| {
            let from_end = (axis + after.len()).checked_sub(rank).map(|place| &after[place]);
            match before.get(axis).or(from_end) {
                Some(index) => Ok((index.resolve(length)?, !matches!(index.0, Kind::One(_)))),
                None => Ok((Axis::range(0..length), true)),
            }
        }))
    }
}

impl FromIterator<Index> for Selection {
    fn from_iter<I: IntoIterator<Item = Index>>(indices: I) -> Self {
        Self(indices.into_iter().collect())
    }
}

impl Extend<Index> for Selection {
    fn extend<I: IntoIterator<Item = Index>>(&mut self, indices: I) {
        self.0.extend(indices);
    }
}

impl FromStr for Selection {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut in_list = false;
        let is_separator = |c| {
            in_list = (in_list || c == '[') && c != ']';
            c == ',' && !in_list
        };
        let parts = text.trim().split_terminator(is_separator);
        parts
            .map(|part| {
                let hint = "write a number, start:stop:step, [a,list] or ...";
                parse_index(part.trim())
                    .map(Index)
                    .ok_or_else(|| error!(InvalidInput(BadSelection), "{part:?} is not an index: {hint}"))
            })
            .collect()
    }
}

fn parse_index(text: &str) -> Option<Kind> {
    // This is far beyond any axis, and still leaves room to add an axis's length without overflow.
    const MAX_INDEX: u128 = 1 << 100;
    let number =
        |text: &str| text.trim().parse::<i128>().ok().filter(|number| number.unsigned_abs() <= MAX_INDEX);
    let optional = |text: &str| if text.trim().is_empty() { Some(None) } else { number(text).map(Some) };
    if let Some(list) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        return list.trim().split_terminator(',').map(number).collect::<Option<_>>().map(Kind::List);
    }
    let (start, stop, step) = match *text.split(':').collect::<Vec<_>>() {
        ["..."] => return Some(Kind::Ellipsis),
        [index] => return number(index).map(Kind::One),
        [start, stop] => (start, stop, ""),
        [start, stop, step] => (start, stop, step),
        _ => return None,
    };
    Some(Kind::Slice {
        start: optional(start)?,
        stop: optional(stop)?,
        step: optional(step)?.unwrap_or(1).try_into().ok()?,
    })
}

/// What can stand for a [`Selection`]: text in NumPy's notation, anything that makes an [`Index`],
/// or a tuple of those.
pub trait IntoSelection {
    /// The selection that it stands for.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `BadSelection` if text is not in NumPy's notation.
    fn into_selection(self) -> Result<Selection>;
}

impl IntoSelection for Selection {
    fn into_selection(self) -> Result<Selection> {
        Ok(self)
    }
}

impl IntoSelection for &Selection {
    fn into_selection(self) -> Result<Selection> {
        Ok(self.clone())
    }
}

impl IntoSelection for &str {
    fn into_selection(self) -> Result<Selection> {
        self.parse()
    }
}

impl<I: Into<Index>> IntoSelection for I {
    fn into_selection(self) -> Result<Selection> {
        Ok(Selection(smallvec![self.into()]))
    }
}

macro_rules! tuple_selection {
    ($($index:ident $field:tt),*) => {
        impl<$($index: Into<Index>),*> IntoSelection for ($($index),*) {
            fn into_selection(self) -> Result<Selection> {
                Ok(Selection(smallvec![$(self.$field.into()),*]))
            }
        }
    };
}

tuple_selection!(A 0, B 1);
tuple_selection!(A 0, B 1, C 2);
tuple_selection!(A 0, B 1, C 2, D 3);
tuple_selection!(A 0, B 1, C 2, D 3, E 4);
