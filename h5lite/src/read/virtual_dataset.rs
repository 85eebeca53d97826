//! Opens a virtual dataset: turns its mappings into bounded pieces, and works out its shape.
//!
//! A virtual dataset stores no elements. Each of its *mappings* pairs a region of it, the target, with a
//! region of a source dataset that has as many elements. A mapping can be unlimited, so that what it
//! covers depends on the sources as they are now. That is settled once, here, so that a read has to
//! deal only with bounded *pieces* of one source each.
//!
//! Like libhdf5 by default, an unlimited axis reaches to the last element that any source has, and
//! a `%b` series of sources ends at the first one that is missing.

use std::sync::Arc;

use super::array::Array;
use super::guards::RepeatGuard;
use super::node::{Node, ObjectKind};
use super::pattern::{Comb, Pattern};
use crate::error::{Error, ErrorKind, Reason, Result, ensure, error};
use crate::format::global_heap::HeapId;
use crate::format::region::{Region, Stripes};
use crate::format::virtual_map::{self, Mapping};
use crate::format::volume;
use crate::limits::Limits;
use crate::names::quoted;

/// What a mapping calls the file that it lies in.
pub(crate) const OWN_FILE: &[u8] = b".";

/// Names of a mapping up to this length together do not count against the repeat guard.
const MAX_FREE_NAMES: usize = 1024;

pub(crate) struct Virtual {
    pub(crate) pieces: Vec<Piece>,
    /// The nesting at which its sources are opened.
    nesting: Nesting,
}

/// The virtual datasets that a dataset is read through. A source can itself be virtual, and is opened
/// once for each mapping that names it. So the work multiplies with each level, and a limit on the depth
/// alone would not bound it.
#[derive(Clone, Copy)]
pub(super) struct Nesting {
    depth: u32,
    /// The product of their numbers of mappings: how often one read may open the dataset.
    mappings: u64,
}

impl Nesting {
    pub(super) const TOP: Self = Self { depth: 0, mappings: 1 };

    fn below(self, mappings: usize, limits: &Limits) -> Result<Self> {
        let mappings = self.mappings.saturating_mul(mappings.max(1) as u64);
        ensure!(
            self.depth < limits.virtual_nesting,
            Limit(VirtualNesting),
            "virtual datasets form a cycle, or nest deeper than the limit virtual_nesting"
        );
        let limit = limits.virtual_mappings;
        ensure!(
            mappings <= limit.into(),
            Limit(VirtualMappings),
            "it is read through {mappings} mappings, over the limit virtual_mappings = {limit}"
        );
        Ok(Self { depth: self.depth + 1, mappings })
    }
}

/// A bounded part of a virtual dataset, and the one dataset that it comes from.
pub(crate) struct Piece {
    pub(crate) name: SourceName,
    pub(super) source: Region,
    /// How many indices of the source's unlimited axis are in use.
    pub(super) unlimited_len: u64,
    pub(super) target: Pattern,
}

pub(crate) struct SourceName {
    /// `.` for the same file.
    pub(crate) file: Vec<u8>,
    pub(crate) dataset: Vec<u8>,
}

impl std::fmt::Display for SourceName {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} in {}", quoted(&self.dataset), quoted(&self.file))
    }
}

impl SourceName {
    pub(super) fn name_in(&self, error: Error) -> Error {
        error.context(format_args!("its source {self}")).with_reason(Reason::UnreadableSource)
    }

    fn new(mapping: &Mapping, block: u64) -> Self {
        Self { file: substitute(mapping.file, block), dataset: substitute(mapping.dataset, block) }
    }
}

/// Replaces `%b` with the number of the block, and `%%` with `%`.
fn substitute(mut template: &[u8], block: u64) -> Vec<u8> {
    let mut name = Vec::with_capacity(template.len());
    loop {
        template = match template {
            [b'%', b'b', rest @ ..] => {
                name.extend(block.to_string().bytes());
                rest
            }
            [byte @ b'%', b'%', rest @ ..] | [byte, rest @ ..] => {
                name.push(*byte);
                rest
            }
            [] => return name,
        }
    }
}

/// The axis of a region that has no end.
fn unlimited_axis(region: &Region) -> Option<(usize, Stripes)> {
    let Region::Regular(axes) = region else { return None };
    axes.iter().copied().enumerate().find(|(_, stripes)| stripes.count.is_none() || stripes.block.is_none())
}

impl Virtual {
    /// Also sets the shape of `array` along any axis that follows its sources.
    pub(super) fn open(array: &mut Array, mappings: Option<HeapId>, above: Nesting) -> Result<Self> {
        let source = Arc::clone(&array.source);
        let Some(id) = mappings else { return Ok(Self { pieces: Vec::new(), nesting: above }) };
        let collection = source.collection(id.collection)?;
        let mappings = virtual_map::decode(collection.object(id.index)?)?;
        let mut opened = Self { pieces: Vec::new(), nesting: above.below(mappings.len(), source.limits())? };
        let mut follows_sources = vec![false; array.dataspace.shape.len()];
        let mut repeat_guard = RepeatGuard::new(&source);
        for mapping in mappings {
            // Many mappings can share one stored name, and each gets a copy. That is sound for names of a
            // usual length, so only the excess is counted.
            repeat_guard
                .count_bytes((mapping.file.len() + mapping.dataset.len()).saturating_sub(MAX_FREE_NAMES))?;
            let unlimited = unlimited_axis(&mapping.target);
            match (unlimited, unlimited_axis(&mapping.source)) {
                (Some(target), None) => opened.add_series(array, &mapping, target)?,
                (_, source) => opened.add_single(array, mapping, source)?,
            }
            if let Some(follows) = unlimited.and_then(|(axis, _)| follows_sources.get_mut(axis)) {
                *follows = true;
            }
        }
        // A series has become many pieces, so the limit is checked again.
        opened.nesting = above.below(opened.pieces.len(), source.limits())?;
        let mut reach = vec![0; follows_sources.len()];
        for piece in &opened.pieces {
            piece.target.enclose(&mut reach);
        }
        for axis in (0..reach.len()).filter(|&axis| follows_sources[axis]) {
            array.dataspace.shape[axis] = reach[axis];
        }
        ensure!(volume(&array.dataspace.shape).is_some(), Corrupt, "the number of elements overflows");
        Ok(opened)
    }

    /// Adds the piece of a mapping with one source. `unlimited` is the source region's axis without an
    /// end, if it has one. The piece then reaches as far as the source does now.
    fn add_single(
        &mut self,
        array: &Array,
        mapping: Mapping,
        unlimited: Option<(usize, Stripes)>,
    ) -> Result<()> {
        let name = SourceName::new(&mapping, 0);
        let mut unlimited_len = 0;
        if let Some((axis, stripes)) = unlimited
            && let Some(source) = self.open_source(array, &name)?
        {
            unlimited_len = Comb::new(stripes, u64::MAX)
                .count_below(source.dataspace.shape.get(axis).copied().unwrap_or(0));
        }
        let target = Pattern::new(&mapping.target, &array.dataspace.shape, unlimited_len)?;
        self.pieces.push(Piece { name, source: mapping.source, unlimited_len, target });
        Ok(())
    }

    /// Adds one piece for each block along the unlimited axis whose source exists.
    fn add_series(
        &mut self,
        array: &Array,
        mapping: &Mapping,
        (axis, stripes): (usize, Stripes),
    ) -> Result<()> {
        let is_series =
            [mapping.file, mapping.dataset].iter().any(|name| substitute(name, 0) != substitute(name, 1));
        let mut axes = match &mapping.target {
            Region::Regular(axes) if is_series => axes.clone(),
            _ => {
                return Err(error!(
                    Corrupt,
                    "an unlimited mapping has a source that is neither unlimited nor a series"
                ));
            }
        };
        for block in 0.. {
            let name = SourceName::new(mapping, block);
            if self.find_source(array, &name)?.is_none() {
                break;
            }
            let start = stripes.start.saturating_add(stripes.stride.saturating_mul(block));
            axes[axis] = Stripes { start, count: Some(1), ..stripes };
            let target = Pattern::new(&Region::Regular(axes.clone()), &array.dataspace.shape, 0)?;
            self.pieces.push(Piece { name, source: mapping.source.clone(), unlimited_len: 0, target });
        }
        Ok(())
    }

    /// `None` where the file or the dataset does not exist.
    fn find_source(&self, array: &Array, name: &SourceName) -> Result<Option<Array>> {
        let open = || {
            let file = if name.file == OWN_FILE {
                array.source.clone()
            } else {
                array.source.named_file(&name.file)?
            };
            let node = Node::root(&file)?.resolve(&name.dataset)?;
            ensure!(node.kind == ObjectKind::Dataset, Corrupt, "it is not a dataset");
            Array::of_nested_dataset(&node, array.path.clone(), self.nesting)
        };
        match open() {
            Ok(source) => Ok(Some(source)),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(name.name_in(error)),
        }
    }

    /// Like `find_source`, but a missing source is worth a warning.
    pub(crate) fn open_source(&self, array: &Array, name: &SourceName) -> Result<Option<Array>> {
        let source = self.find_source(array, name)?;
        if source.is_none() {
            let message = format_args!("its source {name} is missing, so that part reads as the fill value");
            array.source.warn("missing-source", &array.path, message);
        }
        Ok(source)
    }
}
