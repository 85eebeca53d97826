//! Where two files differ in what the digest covers.

mod elements;
mod tolerance;

use std::cmp::Ordering;
use std::collections::{BTreeMap, VecDeque};

use serde::Serialize;

pub use tolerance::Tolerance;

use self::elements::Types;
use super::canonical::Encoder;
use crate::api::file::File;
use crate::api::object::Object;
use crate::api::view::View;
use crate::api::walk::{Entry, EntryKind, Walk};
use crate::error::{Cause, Error, Result};
use crate::read::node::ObjectKind;
use crate::read::scalar::NumberType;

/// One way in which two files differ.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// The path of the object, or `/path@name` for an attribute.
    pub object: String,
    /// What differs: `presence`, `kind`, `target`, `shape`, `type` or `values`; or `unreadable`
    /// where a side could not be read.
    pub what: &'static str,
    /// What the left file has; for values, the first element that differs. `None` for nothing.
    pub left: Option<String>,
    /// What the right file has.
    pub right: Option<String>,
    /// The indices of the first element that differs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub index: Option<Vec<u64>>,
    /// How many elements differ.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<u64>,
    #[serde(skip)]
    cause: Cause,
}

impl Difference {
    /// Why a side could not be read.
    pub fn cause(&self) -> Option<&Error> {
        self.cause.0.as_ref()
    }

    fn new(object: &str, what: &'static str, [left, right]: [Option<String>; 2]) -> Self {
        Self { object: object.to_owned(), what, left, right, index: None, count: None, cause: Cause(None) }
    }

    fn one_sided(object: &str, what: &'static str, side: usize, text: String) -> Self {
        let mut sides = [None, None];
        sides[side] = Some(text);
        Self::new(object, what, sides)
    }

    fn unreadable(side: usize, error: &Error) -> Self {
        let difference = Self::one_sided(error.object().unwrap_or("/"), "unreadable", side, error.detail());
        Self { cause: Cause(Some(error.clone())), ..difference }
    }
}

impl File {
    /// Lists where this file, the left one, differs from `right` in what the [digest](Self::digest)
    /// covers. Without a tolerance, numbers must have the same bits.
    ///
    /// A group that only one file has is named once, without what lies below it.
    pub fn diff<'a>(
        &'a self,
        right: &'a Self,
        tolerance: Option<Tolerance>,
    ) -> impl Iterator<Item = Difference> {
        let side = |file: &'a File| Side { walk: file.walk(), entry: None, names: Vec::new() };
        let encoders = [self, right].map(Encoder::new);
        let mut diff = Diff { sides: [self, right].map(side), encoders, tolerance, found: VecDeque::new() };
        std::iter::from_fn(move || {
            while diff.found.is_empty() && diff.step() {}
            diff.found.pop_front()
        })
    }
}

struct Side {
    walk: Walk,
    /// The entry that waits to be compared.
    entry: Option<Entry>,
    /// The names along its path. They sort in the order of the walk.
    names: Vec<Vec<u8>>,
}

struct Diff<'a> {
    sides: [Side; 2],
    encoders: [Encoder<'a>; 2],
    tolerance: Option<Tolerance>,
    found: VecDeque<Difference>,
}

impl Diff<'_> {
    /// Compares the next entry. Returns whether there was one.
    fn step(&mut self) -> bool {
        for (index, side) in self.sides.iter_mut().enumerate() {
            while side.entry.is_none() {
                match side.walk.next() {
                    Some(Ok(entry)) => {
                        side.names.truncate(entry.depth());
                        side.names.push(entry.name_bytes().to_vec());
                        side.entry = Some(entry);
                    }
                    Some(Err(error)) => self.found.push_back(Difference::unreadable(index, &error)),
                    None => break,
                }
            }
        }
        let [left, right] = &mut self.sides;
        // The side whose path comes first goes on alone. A side that has ended sorts last.
        let order = (left.entry.is_none(), &left.names).cmp(&(right.entry.is_none(), &right.names));
        match (
            left.entry.take_if(|_| order != Ordering::Greater),
            right.entry.take_if(|_| order != Ordering::Less),
        ) {
            (Some(left), Some(right)) => self.compare_entries([&left, &right]),
            (Some(entry), None) => self.lone_entry(0, &entry),
            (None, Some(entry)) => self.lone_entry(1, &entry),
            (None, None) => return false,
        }
        true
    }

    fn lone_entry(&mut self, side: usize, entry: &Entry) {
        self.sides[side].walk.skip_children();
        self.found.push_back(Difference::one_sided(
            entry.path(),
            "presence",
            side,
            entry.kind().name().to_owned(),
        ));
    }

    /// Notes a difference unless both texts are equal, and returns whether they are.
    fn same(&mut self, object: &str, what: &'static str, texts: [String; 2]) -> bool {
        let is_same = texts[0] == texts[1];
        if !is_same {
            self.found.push_back(Difference::new(object, what, texts.map(Some)));
        }
        is_same
    }

    /// The values of both sides, if both could be read. Any failure is noted as a difference.
    fn both<T>(&mut self, outcomes: [Result<T>; 2]) -> Option<[T; 2]> {
        for (side, outcome) in outcomes.iter().enumerate() {
            if let Err(error) = outcome {
                self.found.push_back(Difference::unreadable(side, error));
            }
        }
        let [left, right] = outcomes;
        Some([left.ok()?, right.ok()?])
    }

    fn compare_entries(&mut self, entries: [&Entry; 2]) {
        let path = entries[0].path();
        if !self.same(path, "kind", entries.map(|entry| entry.kind().name().to_owned())) {
            for side in &mut self.sides {
                side.walk.skip_children();
            }
            return;
        }
        let [EntryKind::Object(left), EntryKind::Object(right)] = entries.map(Entry::kind) else {
            let destination = |entry: &Entry| {
                let (file, path) = entry.kind().destination();
                file.into_iter().chain(path).cloned().collect::<Vec<_>>().join(":")
            };
            self.same(path, "target", entries.map(destination));
            return;
        };
        if left.kind() == ObjectKind::Dataset
            && let Some([left, right]) = self.both([left, right].map(|object| object.clone().into_dataset()))
        {
            self.compare_views([&left, &right]);
        }
        self.compare_attributes([left, right]);
    }

    fn compare_attributes(&mut self, objects: [&Object; 2]) {
        let mut by_name = BTreeMap::<_, [Option<_>; 2]>::new();
        for (side, object) in objects.into_iter().enumerate() {
            for attribute in object.attrs() {
                match attribute {
                    Ok(attribute) => {
                        by_name.entry(attribute.name_bytes().to_vec()).or_default()[side] =
                            Some(attribute.clone())
                    }
                    Err(error) => self.found.push_back(Difference::unreadable(side, &error)),
                }
            }
        }
        for pair in by_name.into_values() {
            match &pair {
                [Some(left), Some(right)] => self.compare_views([left, right]),
                [Some(lone), _] | [_, Some(lone)] => {
                    let sides = pair.each_ref().map(|side| side.as_ref().map(|_| "attribute".to_owned()));
                    self.found.push_back(Difference::new(lone.path(), "presence", sides));
                }
                [None, None] => {}
            }
        }
    }

    fn compare_views(&mut self, views: [&View; 2]) {
        let path = views[0].path();
        let shape =
            |view: &View| if view.is_null() { "null".to_owned() } else { format!("{:?}", view.shape()) };
        let has_same_shape = self.same(path, "shape", views.map(shape));
        let has_same_type = self.same(path, "type", views.map(|view| view.datatype().to_string()));
        let are_numbers = views.iter().all(|view| NumberType::of(view.datatype()).is_some());
        if has_same_shape && (has_same_type || are_numbers) {
            let types = if has_same_type { Types::Same } else { Types::DifferentNumbers };
            self.compare_elements(views, types);
        }
    }
}
