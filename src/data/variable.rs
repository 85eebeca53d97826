//! A dataset or an attribute, as a named stream of values.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
use h5lite::{Attribute, Class, Dataset, File, Selection, Value, View};
use labarc_schemas::describe::{references, text_attribute};

use super::contains;

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub units: Option<String>,
    view: View,
    /// The file that its references point into.
    file: File,
    /// How many elements have been read, for a progress bar on another thread.
    position: Arc<AtomicU64>,
}

impl Variable {
    pub fn dataset(file: &File, dataset: &Dataset) -> Self {
        let name = dataset.path().rsplit('/').next().unwrap_or_default();
        Self { units: text_attribute(dataset.as_object(), "units"), ..Self::new(file, name, dataset) }
    }

    pub fn attribute(file: &File, attribute: &Attribute) -> Self {
        Self::new(file, &attribute.name(), attribute)
    }

    fn new(file: &File, name: &str, view: &View) -> Self {
        let (name, view, file) = (name.to_owned(), view.clone(), file.clone());
        Self { name, units: None, view, file, position: Arc::default() }
    }

    pub fn slice(&self, selection: &Selection) -> Result<Self> {
        Ok(Self { view: self.view.slice(selection)?, ..self.clone() })
    }

    pub fn is_compound(&self) -> bool {
        matches!(self.datatype().class(), Class::Compound(_))
    }

    pub fn position(&self) -> u64 {
        self.position.load(Ordering::Relaxed)
    }

    /// The elements in row-major order, with every reference replaced by the path of its target.
    pub fn values(&self) -> Result<Values<'_>> {
        let has_references = contains(self.datatype(), |part| matches!(part.class(), Class::Reference(_)));
        Ok(Values(Box::new((1..).zip(self.view.iter()?).map(move |(position, value)| {
            self.position.store(position, Ordering::Relaxed);
            let mut value = value?;
            if has_references {
                references::name_all(&self.file, &mut value).with_context(|| self.path().to_owned())?;
            }
            Ok(value)
        }))))
    }

    /// The elements in parts of bounded size, for what can be read faster than value by value.
    pub fn blocks(&self) -> Result<impl Iterator<Item = View>> {
        let mut position = 0;
        Ok(self.view.blocks()?.inspect(move |block| {
            self.position.store(position, Ordering::Relaxed);
            position += block.len();
        }))
    }
}

impl Deref for Variable {
    type Target = View;

    fn deref(&self) -> &View {
        &self.view
    }
}

pub struct Values<'a>(Box<dyn Iterator<Item = Result<Value>> + 'a>);

impl Values<'_> {
    /// The next value, which the shape says is there.
    pub fn pull(&mut self) -> Result<Value> {
        self.0.next().context("there are fewer elements than the shape says")?
    }
}

impl Iterator for Values<'_> {
    type Item = Result<Value>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}
