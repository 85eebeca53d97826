//! The canonical encoding of elements, which does not depend on how they are stored.

use std::ops::Range;

use crate::api::file::File;
use crate::datatype::{ByteOrder, Class, Datatype, ReferenceKind};
use crate::error::{Result, error};
use crate::format::message::dataspace::Dataspace;
use crate::format::message::kind;
use crate::format::reference::Target;
use crate::format::region::Region;
use crate::read::heaps::Heaps;
use crate::read::node::Node;
use crate::read::scalar::{NumberType, Scalar};

/// How the elements of one datatype are encoded.
pub(super) enum Encoding {
    /// The stored bytes are canonical already.
    Same,
    /// A big-endian number, whose bytes are reversed.
    Reversed,
    /// An integer with the width that it gets, or a float that becomes an `f64`.
    Number(NumberType, usize),
    Text(Datatype),
    Fields(Vec<(Range<usize>, Self)>),
    /// The items of an array or a complex number, with their stored size.
    Items(Box<Self>, usize),
    Sequence(Box<Self>, Datatype),
    Reference(ReferenceKind),
}

impl Encoding {
    pub(super) fn new(datatype: &Datatype) -> Result<Self> {
        let number = |width| match NumberType::of(datatype) {
            Some(number) => Ok(Self::Number(number, width)),
            None => Err(error!(Unsupported, "integers of more than 128 bits cannot be read")),
        };
        Ok(match &datatype.class {
            _ if datatype.is_plain_number() => match datatype.byte_order() {
                Some(ByteOrder::Big) if datatype.size > 1 => Self::Reversed,
                _ => Self::Same,
            },
            Class::Integer(_) | Class::Time(_) | Class::Bitfield(_) => number(datatype.integer_width())?,
            Class::Float(_) => number(8)?,
            Class::FixedString(_) | Class::VariableString(_) => Self::Text(datatype.clone()),
            Class::Opaque(_) => Self::Same,
            Class::Compound(_) => {
                let fields =
                    datatype.fields_by_offset().into_iter().map(|f| Ok((f.range(), Self::new(&f.datatype)?)));
                let fields: Vec<_> = fields.collect::<Result<_>>()?;
                let same_size = |(range, field): &(Range<usize>, Self)| {
                    if let Self::Same = field { range.len() } else { 0 }
                };
                if fields.iter().map(same_size).sum::<usize>() == datatype.size {
                    Self::Same
                } else {
                    Self::Fields(fields)
                }
            }
            Class::Reference(kind) => Self::Reference(*kind),
            Class::Enum(base, _) => Self::new(base)?,
            Class::Sequence(item) => Self::Sequence(Box::new(Self::new(item)?), Datatype::clone(item)),
            Class::Array(item, _) | Class::Complex(item) => match Self::new(item)? {
                Self::Same => Self::Same,
                encoding => Self::Items(Box::new(encoding), item.size),
            },
        })
    }
}

/// Gathers small pieces, and hands them to a hasher in large ones.
#[derive(Default)]
pub(super) struct Sink {
    pending: Vec<u8>,
    hasher: blake3::Hasher,
}

impl Sink {
    const BATCH_SIZE: usize = 64 << 10;

    #[inline]
    fn put(&mut self, bytes: &[u8]) {
        if self.pending.len() + bytes.len() <= Self::BATCH_SIZE {
            self.pending.extend_from_slice(bytes);
            return;
        }
        self.hasher.update(&self.pending).update(bytes);
        self.pending.clear();
    }

    fn put_count(&mut self, count: u64) {
        self.put(&count.to_le_bytes());
    }

    fn put_text(&mut self, text: &[u8]) {
        self.put_count(text.len() as u64);
        self.put(text);
    }

    pub(super) fn finish(&mut self) -> blake3::Hash {
        let hash = self.hasher.update(&self.pending).finalize();
        self.clear();
        hash
    }

    pub(super) fn clear(&mut self) {
        self.pending.clear();
        if self.hasher.count() > 0 {
            self.hasher.reset();
        }
    }

    /// Whether both have taken the same bytes. They are cleared.
    pub(super) fn matches(&mut self, other: &mut Self) -> bool {
        if self.hasher.count() + other.hasher.count() > 0 {
            return self.finish() == other.finish();
        }
        let are_equal = self.pending == other.pending;
        self.pending.clear();
        other.pending.clear();
        are_equal
    }
}

/// Encodes the elements of one file.
pub(super) struct Encoder<'a> {
    pub(super) file: &'a File,
    pub(super) sink: Sink,
}

impl<'a> Encoder<'a> {
    pub(super) fn new(file: &'a File) -> Self {
        Self { file, sink: Sink::default() }
    }

    pub(super) fn all(
        &mut self,
        encoding: &Encoding,
        elements: &[u8],
        size: usize,
        heaps: &mut Heaps,
    ) -> Result<()> {
        if let Encoding::Same = encoding {
            self.sink.put(elements);
            return Ok(());
        }
        for element in elements.chunks_exact(size) {
            self.one(encoding, element, heaps)?;
        }
        Ok(())
    }

    pub(super) fn one(&mut self, encoding: &Encoding, element: &[u8], heaps: &mut Heaps) -> Result<()> {
        match encoding {
            Encoding::Same => self.sink.put(element),
            Encoding::Reversed => {
                let mut reversed = [0; 16];
                for (to, from) in reversed.iter_mut().zip(element.iter().rev()) {
                    *to = *from;
                }
                self.sink.put(&reversed[..element.len()]);
            }
            Encoding::Number(number, width) => {
                let bits = match number.decode(element) {
                    Scalar::Signed(value) => value as u128,
                    Scalar::Unsigned(value) => value,
                    Scalar::Float(value) | Scalar::Rounded(value) => value.to_bits().into(),
                };
                self.sink.put(&bits.to_le_bytes()[..*width]);
            }
            Encoding::Text(datatype) => self.sink.put_text(heaps.string(element, datatype)?),
            Encoding::Fields(fields) => {
                for (range, field) in fields {
                    self.one(field, &element[range.clone()], heaps)?;
                }
            }
            Encoding::Items(item, size) => self.all(item, element, *size, heaps)?,
            Encoding::Sequence(encoding, item) => heaps.with_sequence(element, item, |items, heaps| {
                self.sink.put_count((items.len() / item.size) as u64);
                self.all(encoding, items, item.size, heaps)
            })?,
            Encoding::Reference(kind) => self.reference(heaps.reference(element, *kind)?, *kind)?,
        }
        Ok(())
    }

    fn reference(&mut self, target: Option<Target>, kind: ReferenceKind) -> Result<()> {
        let path = target.as_ref().and_then(|target| match &target.file {
            Some(file) => Some([file, format!(":{}", target.address).as_bytes()].concat()),
            None => self.file.first_paths().get(target.address),
        });
        self.sink.put_text(path.as_deref().unwrap_or_default());
        match target.filter(|_| path.is_some()) {
            Some(Target { region: Some(region), address, file, .. }) => {
                let local_address = file.is_none().then_some(address);
                self.region(&region, local_address)?
            }
            Some(Target { attribute: Some(name), .. }) => self.sink.put_text(&name),
            _ if kind == ReferenceKind::Region => self.sink.put_count(0),
            _ => {}
        }
        Ok(())
    }

    /// Encodes the boxes of a region. `local_address` is that of its dataset, if that lies in this file.
    fn region(&mut self, region: &Region, local_address: Option<u64>) -> Result<()> {
        let source = self.file.source();
        let shape = match local_address {
            Some(address) => Node::read(source, address)?.required(kind::DATASPACE, Dataspace::decode)?.shape,
            // Another file is not opened for this, so its axes count as endless.
            None => vec![u64::MAX; if let Region::Regular(axes) = region { axes.len() } else { 0 }],
        };
        let boxes = region.boxes(&shape);
        let count = boxes.size_hint().1.map_or(u64::MAX, |count| count as u64);
        source.check_metadata_size(count.saturating_mul(16 * shape.len() as u64))?;
        self.sink.put_count(count);
        for ranges in boxes {
            for range in &ranges {
                self.sink.put_count(range.start);
            }
            for range in &ranges {
                self.sink.put_count(range.end.wrapping_sub(1));
            }
        }
        Ok(())
    }
}
