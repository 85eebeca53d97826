//! Compares the elements of two datasets or attributes of one shape.

use super::{Diff, Difference, Tolerance};
use crate::api::element::{Decoder, Element, Raw};
use crate::api::reference::Reference;
use crate::api::value::Value;
use crate::api::view::View;
use crate::check::canonical::Encoding;
use crate::error::Result;
use crate::read::blocks::BlockPlan;
use crate::read::heaps::Heaps;

/// How the types of the two sides relate.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Types {
    /// The digest calls them the same, though they may be stored differently.
    Same,
    /// They are different types of numbers, which can only be compared by value.
    DifferentNumbers,
}

impl Diff<'_> {
    /// Notes the first element that differs, and how many do. Gives `None` if none does, or if a side cannot
    /// be read, which is noted too.
    pub(super) fn compare_elements(&mut self, views: [&View; 2], types: Types) -> Option<()> {
        let has_same_type = types == Types::Same;
        let tolerance = match types {
            Types::Same => self.tolerance,
            Types::DifferentNumbers => Some(self.tolerance.unwrap_or_default()),
        };
        let mut readers = self.both(views.map(|view| view.located(|| Reader::new(view))))?;
        // If the types are stored alike and hold no pointers, equal bytes mean equal values.
        let can_compare_bytes =
            views[0].datatype() == views[1].datatype() && !views[0].datatype().has_pointers();
        let sizes = views.map(|view| view.datatype().size);
        // Blocks follow the larger chunks, which cost more to decode twice.
        let leader = views.into_iter().max_by_key(|view| view.array.chunks().map(|chunks| chunks.size))?;
        let mut scratch = [Vec::new(), Vec::new()];
        let mut position = 0;
        let mut first = None;
        let mut count = 0;
        for block in BlockPlan::new(&leader.array, &leader.axes, sizes[0].max(sizes[1]) as u64) {
            let [left, right] = &mut scratch;
            let read = |view: &View, scratch| view.located(|| view.block(&block).read_stored(scratch));
            let [left, right] = self.both([read(views[0], left), read(views[1], right)])?;
            if !can_compare_bytes || left != right {
                for (offset, (a, b)) in
                    left.chunks_exact(sizes[0]).zip(right.chunks_exact(sizes[1])).enumerate()
                {
                    if (can_compare_bytes && a == b)
                        || (has_same_type && self.encode_alike(&mut readers, [a, b])?)
                    {
                        continue;
                    }
                    if first.is_some() && tolerance.is_none() {
                        count += 1;
                        continue;
                    }
                    let values = self.both([readers[0].value(a), readers[1].value(b)])?;
                    if tolerance.is_none_or(|tolerance| !self.are_close([&values[0], &values[1]], tolerance))
                    {
                        first.get_or_insert((position + offset as u64, values));
                        count += 1;
                    }
                }
            }
            position += (left.len() / sizes[0]) as u64;
        }
        let (position, values) = first?;
        let texts = [0, 1].map(|side| Some(self.describe(side, &values[side])));
        let index = Some(unravel(position, views[0].shape()));
        self.found.push_back(Difference {
            index,
            count: Some(count),
            ..Difference::new(views[0].path(), "values", texts)
        });
        Some(())
    }

    /// Whether two elements have the same canonical encoding, or `None` if one cannot be read.
    fn encode_alike(&mut self, readers: &mut [Reader; 2], elements: [&[u8]; 2]) -> Option<bool> {
        let outcomes = [0, 1].map(|side| {
            let Reader { view, encoding, heaps, .. } = &mut readers[side];
            view.located(|| self.encoders[side].one(encoding, elements[side], heaps))
        });
        let [left, right] = &mut self.encoders;
        let are_alike = left.sink.matches(&mut right.sink);
        self.both(outcomes)?;
        Some(are_alike)
    }

    fn describe(&self, side: usize, value: &Value) -> String {
        let Value::Reference(reference) = value else { return value.to_string() };
        self.encoders[side]
            .file
            .path_of(reference)
            .map_or_else(|| value.to_string(), |path| format!("<reference to {path:?}>"))
    }

    fn are_close(&self, values: [&Value; 2], tolerance: Tolerance) -> bool {
        match values {
            [Value::List(a), Value::List(b)] => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| self.are_close([a, b], tolerance))
            }
            [Value::Compound(a), Value::Compound(b)] => a.iter().all(|(name, a)| {
                b.iter().any(|(other, b)| name == other && self.are_close([a, b], tolerance))
            }),
            [&Value::Complex(a, b), &Value::Complex(c, d)] => {
                tolerance.admits(a, c) && tolerance.admits(b, d)
            }
            [Value::Reference(a), Value::Reference(b)] => {
                let rest = |reference: &Reference| {
                    reference.target().map(|t| (t.file.clone(), t.region.clone(), t.attribute.clone()))
                };
                self.encoders[0].file.path_of(a) == self.encoders[1].file.path_of(b) && rest(a) == rest(b)
            }
            [a, b] => match (a.as_scalar(), b.as_scalar()) {
                // Integers beyond 2^53 must not be rounded into equality.
                (Some(a), Some(b)) => match (a.to_integer::<i128>(), b.to_integer::<i128>()) {
                    (Some(a), Some(b)) => a.abs_diff(b) as f64 <= tolerance.around(b as f64),
                    _ => tolerance.admits(a.nearest_f64(), b.nearest_f64()),
                },
                _ => a == b,
            },
        }
    }
}

/// What it takes to compare the elements of one side.
struct Reader<'a> {
    view: &'a View,
    encoding: Encoding,
    decoder: Decoder<Value>,
    heaps: Heaps<'a>,
}

impl<'a> Reader<'a> {
    fn new(view: &'a View) -> Result<Self> {
        view.check_read()?;
        let encoding = Encoding::new(view.datatype())?;
        let decoder = Value::decoder(view.datatype())?;
        Ok(Self { view, encoding, decoder, heaps: Heaps::new(&view.array.source) })
    }

    fn value(&mut self, element: &[u8]) -> Result<Value> {
        self.view.located(|| self.decoder.decode(&mut Raw::new(element, &mut self.heaps)))
    }
}

/// The indices of the element at `position` in row-major order.
fn unravel(mut position: u64, shape: &[u64]) -> Vec<u64> {
    let mut indices = vec![0; shape.len()];
    for (index, length) in indices.iter_mut().zip(shape).rev() {
        *index = position % length;
        position /= length;
    }
    indices
}
