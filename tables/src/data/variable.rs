//! A dataset or an attribute, as a named stream of values.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use h5lite::{Attribute, Class, Dataset, Datatype, File, Index, Selection, Value, View};

use super::contains;
use crate::conventions::time::Clock;
use crate::conventions::{self, Packing};
use crate::error::{Located, ensure, error};
use crate::text::text_attribute;
use crate::{Result, references};

/// A dataset or an attribute. It dereferences to the view of its stored elements, but its own shape, type
/// and values are those that a convention makes of them.
#[derive(Clone)]
pub struct Variable {
    /// The last part of its path.
    pub name: String,
    /// The attribute `units` of a dataset.
    pub units: Option<String>,
    view: View,
    /// Where the attributes are, unless this is an attribute or a field.
    dataset: Option<Dataset>,
    /// With the type of the values that it gives.
    convention: Option<(Convention, Datatype)>,
    /// The file that its references point into.
    file: File,
    /// Clones share this count, so that another thread can follow the progress.
    elements_read: Arc<AtomicU64>,
}

/// What is made of the stored elements.
#[derive(Clone)]
enum Convention {
    Unpacked(Packing),
    /// The last axis spells text.
    Characters,
    /// Times become dates with times of day, in ISO 8601.
    Moments(Clock),
}

impl Variable {
    /// A dataset of `file`, with its units.
    pub fn dataset(file: &File, dataset: &Dataset) -> Self {
        let name = dataset.path().rsplit('/').next().unwrap_or_default();
        let units = text_attribute(dataset.as_object(), "units");
        Self { units, dataset: Some(dataset.clone()), ..Self::new(file, name, dataset) }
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
            dataset: None,
            convention: None,
            file: file.clone(),
            elements_read: Arc::default(),
        }
    }

    fn has_characters(&self) -> bool {
        matches!(self.convention, Some((Convention::Characters, _)))
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[u64] {
        let stored = self.view.shape();
        &stored[..stored.len() - usize::from(self.has_characters())]
    }

    /// The number of values.
    pub fn len(&self) -> u64 {
        if self.has_characters() { self.shape().iter().product() } else { self.view.len() }
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The type of the values.
    pub fn datatype(&self) -> &Datatype {
        self.convention.as_ref().map_or(self.view.datatype(), |(_, datatype)| datatype)
    }

    /// A part of the values.
    pub fn slice(&self, selection: &Selection) -> Result<Self> {
        let mut selection = selection.clone();
        if self.has_characters() {
            selection.extend([Index::from(..)]);
        }
        Ok(Self { view: self.view.slice(selection)?, ..self.clone() })
    }

    /// Whether its elements have fields.
    pub fn is_compound(&self) -> bool {
        matches!(self.datatype().class(), Class::Compound(_))
    }

    /// The units of each field, which an attribute `units` with one entry for each tells.
    pub fn field_units(&self) -> Vec<Option<String>> {
        let fields = self.datatype().fields().len();
        let attribute = self.dataset.as_ref().and_then(|dataset| dataset.attr("units").ok());
        let listed =
            attribute.filter(|it| it.shape() == [fields as u64]).and_then(|it| it.read::<String>().ok());
        match listed {
            Some(units) => units.into_iter().map(|units| Some(units).filter(|it| !it.is_empty())).collect(),
            None => vec![None; fields],
        }
    }

    /// One field, as a variable of its own.
    pub(super) fn field(&self, index: usize) -> Result<Self> {
        let name = self.datatype().fields()[index].name();
        let units = self.field_units().swap_remove(index);
        Ok(Self { units, ..Self::new(&self.file, &name, &self.view.field(&name)?) })
    }

    /// The same stored elements under another name, with a count of their own.
    pub(super) fn renamed(&self, name: String) -> Self {
        Self { name, elements_read: Arc::default(), ..self.clone() }
    }

    /// Whether it only gives a netCDF dimension its length.
    pub fn is_bare_dimension(&self) -> bool {
        self.dataset.as_ref().is_some_and(conventions::is_bare_dimension)
    }

    /// How its values are packed, if they still are.
    pub fn packing(&self) -> h5lite::Result<Option<Packing>> {
        self.dataset.as_ref().filter(|_| self.convention.is_none()).map_or(Ok(None), Packing::of)
    }

    pub(super) fn unpacked(&self) -> Result<Self> {
        let Some(packing) = self.packing()? else { return Ok(self.clone()) };
        let datatype = if packing.is_single { Datatype::of::<f32>() } else { Datatype::of::<f64>() }?;
        Ok(Self { convention: Some((Convention::Unpacked(packing), datatype)), ..self.clone() })
    }

    /// Whether its last axis spells text, and has not been joined.
    pub fn is_character_array(&self) -> bool {
        self.convention.is_none() && conventions::is_character_array(&self.view)
    }

    /// With the last axis as text. That may also be of bytes.
    pub(super) fn spelled(&self) -> Result<Self> {
        let is_of_bytes = matches!(self.datatype().class(), Class::Integer(_)) && self.datatype().size() == 1;
        let has_axis = self.shape().last().is_some_and(|&length| length > 0);
        ensure!(
            self.is_character_array() || (is_of_bytes && has_axis),
            Mismatch,
            "{} holds {}, not rows of single characters",
            self.path(),
            self.datatype()
        );
        Ok(Self { convention: Some((Convention::Characters, Datatype::of::<String>()?)), ..self.clone() })
    }

    pub(super) fn moments(&self, name: &str, clock: Clock) -> Result<Self> {
        let convention = Some((Convention::Moments(clock), Datatype::of::<String>()?));
        Ok(Self { units: None, convention, ..self.renamed(name.to_owned()) })
    }

    /// The clock, if its values are moments.
    pub(crate) fn clock(&self) -> Option<Clock> {
        if let Some((Convention::Moments(clock), _)) = self.convention { Some(clock) } else { None }
    }

    pub(super) fn elements_read(&self) -> u64 {
        self.elements_read.load(Ordering::Relaxed)
    }

    /// The values in row-major order, with every reference replaced by the path of its target.
    pub fn values(&self) -> Result<Values<'_>> {
        if self.has_characters() {
            return self.texts();
        }
        let has_references = contains(self.datatype(), |part| matches!(part.class(), Class::Reference(_)));
        let values = (1..).zip(self.view.iter()?).map(move |(count, value)| {
            self.elements_read.store(count, Ordering::Relaxed);
            let mut value = value?;
            match &self.convention {
                Some((Convention::Unpacked(packing), _)) => {
                    value = packing.unpack(&value).at(|| self.path())?
                }
                Some((Convention::Moments(clock), _)) => {
                    value =
                        Value::String(clock.moment(&value).map(|moment| moment.text()).unwrap_or_default());
                }
                _ if has_references => references::name_all(&self.file, &mut value).at(|| self.path())?,
                _ => {}
            }
            Ok(value)
        });
        Ok(Values(Box::new(values)))
    }

    fn texts(&self) -> Result<Values<'_>> {
        let length = self.view.shape()[self.shape().len()] as usize;
        let mut bytes = StoredBytes::new(self.view.blocks()?);
        let texts = (1..=self.len()).map(move |count| {
            self.elements_read.store(count, Ordering::Relaxed);
            Ok(conventions::spelled(&bytes.take(length)?))
        });
        Ok(Values(Box::new(texts)))
    }

    /// Whether the values are the stored elements, so that [`blocks`](Self::blocks) can stand in for them.
    pub(crate) fn is_as_stored(&self) -> bool {
        self.convention.is_none()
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

/// The stored bytes of some blocks, in pieces of any length.
pub(crate) struct StoredBytes<B> {
    blocks: B,
    block: Vec<u8>,
    taken: usize,
}

impl<B: Iterator<Item = View>> StoredBytes<B> {
    pub fn new(blocks: B) -> Self {
        Self { blocks, block: Vec::new(), taken: 0 }
    }

    pub fn take(&mut self, length: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while bytes.len() < length {
            if self.taken == self.block.len() {
                let next = self.blocks.next().ok_or_else(|| error!(Malformed, "the elements end early"))?;
                self.block.resize(next.len() as usize * next.datatype().size(), 0);
                next.read_bytes_into(&mut self.block)?;
                self.taken = 0;
            }
            let end = self.block.len().min(self.taken + length - bytes.len());
            bytes.extend_from_slice(&self.block[self.taken..end]);
            self.taken = end;
        }
        Ok(bytes)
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
