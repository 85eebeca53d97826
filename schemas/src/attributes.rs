//! The attributes of one object, read so that one fault does not hide the next.

use h5lite::{Attribute, Element, Error, Object, Result};

use crate::error::error;

pub(crate) struct Attributes {
    path: String,
    all: Vec<Attribute>,
    pub faults: Vec<Error>,
}

impl Attributes {
    pub fn of(object: &Object) -> Self {
        let mut all = Vec::new();
        let mut faults = Vec::new();
        for attribute in object.attrs() {
            match attribute {
                Ok(attribute) => all.push(attribute),
                Err(fault) => faults.push(fault),
            }
        }
        Self { path: object.path().to_owned(), all, faults }
    }

    pub fn get(&self, name: &str) -> Option<&Attribute> {
        self.all.iter().find(|attribute| attribute.name_bytes() == name.as_bytes())
    }

    /// The value, or else `None` once its error is among the faults.
    pub fn take<T>(&mut self, outcome: Result<T>) -> Option<T> {
        match outcome {
            Ok(value) => Some(value),
            Err(fault) => {
                self.faults.push(fault);
                None
            }
        }
    }

    /// Like [`take`](Self::take), for something that was made of the attribute `name`.
    pub fn take_from<T>(&mut self, name: &str, outcome: Result<T>) -> Option<T> {
        let outcome = outcome.map_err(|fault| fault.in_object(&format!("{}@{name}", self.path)));
        self.take(outcome)
    }

    pub fn optional<T: Element>(&mut self, name: &str) -> Option<T> {
        let outcome = self.get(name)?.read_scalar();
        self.take(outcome)
    }

    pub fn list<T: Element>(&mut self, name: &str) -> Option<Vec<T>> {
        let outcome = self.get(name)?.read();
        self.take(outcome)
    }

    /// Notes a fault unless the attribute is there.
    pub fn expect(&mut self, name: &str) {
        if self.get(name).is_none() {
            self.take_from::<()>(name, Err(error!(NotFound(MissingAttribute), "the attribute is missing")));
        }
    }

    /// The default stands in for a value that is missing or unreadable.
    pub fn required<T: Element + Default>(&mut self, name: &str) -> T {
        self.expect(name);
        self.optional(name).unwrap_or_default()
    }

    /// The value, unless there was a fault.
    pub fn finish<T>(self, value: T) -> Result<T> {
        match self.faults.into_iter().next() {
            Some(fault) => Err(fault),
            None => Ok(value),
        }
    }
}
