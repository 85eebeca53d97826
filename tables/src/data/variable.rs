//! A dataset or an attribute, as a named stream of values.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use h5lite::{Attribute, Class, Dataset, File, Selection, Value, View};

use super::contains;
use crate::error::{Located, error};
use crate::text::text_attribute;
use crate::{Result, references};

/// A dataset or an attribute.
#[derive(Clone)]
pub struct Variable {
    /// The last part of its path.
    pub name: String,
    /// The attribute `units` of a dataset.
    pub units: Option<String>,
    view: View,
    /// The file that its references point into.
    file: File,
    /// Clones share this count, so that another thread can follow the progress.
    elements_read: Arc<AtomicU64>,
}

impl Variable {
    /// A dataset of `file`, with its units.
    pub fn dataset(file: &File, dataset: &Dataset) -> Self {
        let name = dataset.path().rsplit('/').next().unwrap_or_default();
        Self { units: text_attribute(dataset.as_object(), "units"), ..Self::new(file, name, dataset) }
    }

    /// An attribute in `file`.
    pub fn attribute(file: &File, attribute: &Attribute) -> Self {
        Self::new(file, &attribute.name(), attribute)
    }

    fn new(file: &File, name: &str, view: &View) -> Self {
        Self {
            name: name.to_owned(),
            units: None,
            view: view.clone(),
            file: file.clone(),
            elements_read: Arc::default(),
        }
    }

    /// A part of the elements.
    pub fn slice(&self, selection: &Selection) -> Result<Self> {
        Ok(Self { view: self.view.slice(selection)?, ..self.clone() })
    }

    /// Whether its elements have fields.
    pub fn is_compound(&self) -> bool {
        matches!(self.datatype().class(), Class::Compound(_))
    }

    pub(super) fn elements_read(&self) -> u64 {
        self.elements_read.load(Ordering::Relaxed)
    }

    /// The elements in row-major order, with every reference replaced by the path of its target.
    pub fn values(&self) -> Result<Values<'_>> {
        let has_references = contains(self.datatype(), |part| matches!(part.class(), Class::Reference(_)));
        let values = (1..).zip(self.view.iter()?).map(move |(count, value)| {
            self.elements_read.store(count, Ordering::Relaxed);
            let mut value = value?;
            if has_references {
                references::name_all(&self.file, &mut value).at(|| self.path())?;
            }
            Ok(value)
        });
        Ok(Values(Box::new(values)))
    }

    /// The elements in parts of bounded size, for what can be read faster than value by value.
    pub(crate) fn blocks(&self) -> Result<impl Iterator<Item = View>> {
        let mut count = 0;
        Ok(self.view.blocks()?.inspect(move |block| {
            self.elements_read.store(count, Ordering::Relaxed);
            count += block.len();
        }))
    }
}

impl Deref for Variable {
    type Target = View;

    fn deref(&self) -> &View {
        &self.view
    }
}

/// The elements of a [`Variable`].
pub struct Values<'a>(Box<dyn Iterator<Item = Result<Value>> + 'a>);

impl Values<'_> {
    /// The next value, which the shape says is there.
    pub fn pull(&mut self) -> Result<Value> {
        self.0.next().ok_or_else(|| error!(Malformed, "there are fewer elements than the shape says"))?
    }
}

impl Iterator for Values<'_> {
    type Item = Result<Value>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}
