//! Follows the pointers within elements: variable-length data and references.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::guards::RepeatGuard;
use super::saturation::Saturation;
use super::source::Source;
use crate::datatype::{Class, Datatype, ReferenceKind, StringPadding};
use crate::error::{Error, ErrorKind, Result, error};
use crate::format::global_heap::{self, Collection, HeapId};
use crate::format::reference::{EncodedReference, Target};
use crate::format::{Block, Cursor, sequence, until_nul};
use crate::parallel::lock;

/// Collections up to this size stay in the file's cache.
const MAX_SHARED_SIZE: usize = 128 << 10;
/// How much one reader keeps of the collections that it has seen.
const MAX_KEPT_SIZE: usize = 16 << 20;
/// Longer strings count against the repeat guard. A fill value or a writer may well repeat short ones.
const MAX_FREE_STRING: u32 = 256;

/// Gives addresses in this file, past any real one, to collections of the files that it names.
/// That lets a virtual dataset's elements point at the variable-length data of its sources.
#[derive(Default)]
pub(super) struct ForeignHeaps(Mutex<ForeignTable>);

#[derive(Default)]
struct ForeignTable {
    places: Vec<(Arc<Source>, u64)>,
    /// The index into `places`, by the identity of the file and the address there.
    numbers: BTreeMap<(usize, u64), u64>,
}

impl ForeignHeaps {
    const FIRST_ADDRESS: u64 = 1 << 63;

    pub(super) fn address_for(&self, file: &Arc<Source>, address: u64) -> u64 {
        let ForeignTable { places, numbers } = &mut *lock(&self.0);
        let number = numbers.entry((Arc::as_ptr(file).addr(), address)).or_insert_with(|| {
            places.push((Arc::clone(file), address));
            places.len() as u64 - 1
        });
        Self::FIRST_ADDRESS + *number
    }

    fn place_of(&self, address: u64) -> Option<(Arc<Source>, u64)> {
        let number = usize::try_from(address.checked_sub(Self::FIRST_ADDRESS)?).ok()?;
        lock(&self.0).places.get(number).cloned()
    }
}

impl Source {
    pub(crate) fn collection(&self, address: u64) -> Result<Arc<Collection>> {
        if let Some(collection) = self.collections.get(address, &address) {
            return Ok(collection);
        }
        if let Some((source, address)) = self.foreign_heaps.place_of(address) {
            return source.collection(address).map_err(|error| source.name_in(error));
        }
        let size =
            Collection::decode_size(&self.block(address, global_heap::header_size(self.sizes()) as u64)?)?;
        let collection = Arc::new(Collection::decode(self.block(address, size)?)?);
        if collection.footprint() <= MAX_SHARED_SIZE && !self.is_live {
            self.collections.insert(address, address, Arc::clone(&collection));
        }
        Ok(collection)
    }
}

/// One thread's view of the global heap. Elements mostly point into the collection used last.
pub(crate) struct Heaps<'a> {
    pub(crate) source: &'a Source,
    last: Option<(u64, Arc<Collection>)>,
    kept: BTreeMap<u64, Arc<Collection>>,
    kept_size: usize,
    pub(crate) repeat_guard: RepeatGuard<'a>,
    /// Whether `follow_all` passes over what [`is_leftover`].
    pub(crate) skips_leftovers: bool,
    /// Lets the decoders that read through this change numbers that do not fit.
    pub(crate) saturation: Option<&'a Saturation>,
}

/// Whether a reference with this error may be one that was never written. libhdf5 does not clear the
/// space of a dataset of references, so those hold whatever the file had there before.
pub(crate) fn is_leftover(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::Truncated)
}

impl<'a> Heaps<'a> {
    pub(crate) fn new(source: &'a Source) -> Self {
        Self {
            source,
            last: None,
            kept: BTreeMap::new(),
            kept_size: 0,
            repeat_guard: RepeatGuard::new(source),
            skips_leftovers: false,
            saturation: None,
        }
    }

    #[inline]
    fn collection(&mut self, address: u64) -> Result<&Arc<Collection>> {
        let last = match self.last.take() {
            Some(last) if last.0 == address => last,
            previous => (address, self.switch(previous, address)?),
        };
        Ok(&self.last.insert(last).1)
    }

    /// Puts the collection that was used last among the kept ones, and finds the one at `address`.
    fn switch(&mut self, previous: Option<(u64, Arc<Collection>)>, address: u64) -> Result<Arc<Collection>> {
        let found = self.kept.remove(&address);
        if let Some(found) = &found {
            self.kept_size -= found.footprint();
        }
        if let Some((address, collection)) = previous {
            if self.kept_size > MAX_KEPT_SIZE {
                self.kept.clear();
                self.kept_size = 0;
            }
            self.kept_size += collection.footprint();
            self.kept.insert(address, collection);
        }
        if let Some(found) = found {
            return Ok(found);
        }
        let loaded = self.source.collection(address)?;
        // Once the rows of a sound file are sorted, they point into the collections in any order, and
        // each is loaded many times. So only large collections count against the guard.
        self.repeat_guard.count_bytes(loaded.size().saturating_sub(MAX_SHARED_SIZE) / 2)?;
        Ok(loaded)
    }

    #[inline]
    pub(crate) fn cursor<'b>(&self, element: &'b [u8]) -> Cursor<'b> {
        Cursor::unplaced(element, self.source.sizes(), "element")
    }

    /// The number of items of a variable-length element and where they lie, unless it is empty.
    #[inline]
    pub(crate) fn descriptor(&self, element: &[u8]) -> Result<Option<(u32, HeapId)>> {
        let mut c = self.cursor(element);
        let count = c.u32()?;
        let id = HeapId::decode(&mut c)?;
        Ok(id.filter(|_| count > 0).map(|id| (count, id)))
    }

    /// Lends the items of a sequence, end to end, to `inspect`.
    pub(crate) fn with_sequence<T>(
        &mut self,
        element: &[u8],
        item: &Datatype,
        inspect: impl FnOnce(&[u8], &mut Self) -> Result<T>,
    ) -> Result<T> {
        let Some((count, id)) = self.descriptor(element)? else { return inspect(&[], self) };
        let collection = Arc::clone(self.collection(id.collection)?);
        let items = collection.object(id.index)?.take_counted(u64::from(count) * item.size as u64)?;
        self.repeat_guard.count_bytes(items.len())?;
        inspect(&sequence::unpack(items, item, self.source.sizes()), self)
    }

    /// The text of a fixed or variable string, without its padding.
    #[inline]
    pub(crate) fn string<'s>(&'s mut self, element: &'s [u8], datatype: &Datatype) -> Result<&'s [u8]> {
        match &datatype.class {
            Class::FixedString(layout) => Ok(trim(element, layout.padding)),
            Class::VariableString(_) => {
                let Some((size, id)) = self.descriptor(element)? else { return Ok(&[]) };
                if size > MAX_FREE_STRING {
                    // The size is checked first, so that a wrong one counts as damage and not as a limit.
                    self.collection(id.collection)?.object(id.index)?.skip(size as usize)?;
                    self.repeat_guard.count_bytes(size)?;
                }
                Ok(until_nul(self.collection(id.collection)?.object(id.index)?.take(size as usize)?))
            }
            _ => Err(error!(Conversion(WrongType), "{datatype} is not text")),
        }
    }

    /// A copy of one heap object.
    pub(crate) fn object(&mut self, id: HeapId) -> Result<Block> {
        let object = self.collection(id.collection)?.object(id.index)?.to_block();
        self.repeat_guard.count_bytes(object.bytes.len().saturating_sub(MAX_FREE_STRING as usize))?;
        Ok(object)
    }

    /// Follows every pointer in `elements`, and tells `found` where references into this file lead.
    pub(crate) fn follow_all(
        &mut self,
        datatype: &Datatype,
        elements: &[u8],
        found: &mut dyn FnMut(u64),
    ) -> Result<()> {
        if !datatype.has_pointers() {
            return Ok(());
        }
        for element in elements.chunks_exact(datatype.size) {
            match &datatype.class {
                Class::VariableString(_) => {
                    self.string(element, datatype)?;
                }
                Class::Sequence(item) => {
                    self.with_sequence(element, item, |items, heaps| heaps.follow_all(item, items, found))?;
                }
                Class::Array(item, _) => self.follow_all(item, element, found)?,
                Class::Reference(kind) => match self.reference(element, *kind) {
                    Ok(Some(target)) if target.file.is_none() => found(target.address),
                    Ok(_) => {}
                    Err(error) if self.skips_leftovers && is_leftover(&error) => {}
                    Err(error) => return Err(error),
                },
                _ => {
                    for field in datatype.fields() {
                        self.follow_all(&field.datatype, &element[field.range()], found)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// `None` for a null reference.
    pub(crate) fn reference(&mut self, element: &[u8], kind: ReferenceKind) -> Result<Option<Target>> {
        match EncodedReference::decode(&mut self.cursor(element), kind)? {
            EncodedReference::Null => Ok(None),
            EncodedReference::Object(address) => Ok(Some(Target::object(address))),
            EncodedReference::InHeap(id, form) => {
                Target::decode(&mut self.object(id)?.cursor("global heap object"), form).map(Some)
            }
        }
    }
}

#[inline]
pub(crate) fn trim(text: &[u8], padding: StringPadding) -> &[u8] {
    let filler = match padding {
        StringPadding::NullTerminated => return until_nul(text),
        StringPadding::Nulls => 0,
        StringPadding::Spaces => b' ',
    };
    &text[..text.iter().rposition(|&byte| byte != filler).map_or(0, |last| last + 1)]
}
