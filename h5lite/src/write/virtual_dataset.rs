//! Creates virtual datasets. libhdf5 checks mappings when it opens one, so the same is checked here.

use super::editor::Editor;
use super::elements::{DraftLayout, NewLayout};
use super::graph::Id;
use crate::datatype::Datatype;
use crate::error::{Result, ensure, error};
use crate::format::message::dataspace::Dataspace;
use crate::format::message::fill::{Fill, allocation};
use crate::format::message::kind;
use crate::format::message::layout::LayoutMessage;
use crate::format::object_header::NewMessage;
use crate::format::region::{Region, Stripes};
use crate::format::virtual_map::{self, Mapping};

pub(crate) struct NewMapping<'a> {
    pub(crate) mapping: Mapping<'a>,
    pub(crate) source_shape: &'a [u64],
}

/// How many elements a region has.
#[derive(Clone, Copy)]
enum Extent {
    Bounded(u64),
    Unlimited {
        /// The elements at one index of the unlimited axis.
        cross_section: u64,
        /// The indices in a block of that axis, unless the block is what has no end.
        block: Option<u64>,
    },
}

impl Editor {
    /// Starts the dataset `id`, which nothing links to yet. Its draft has all its messages from here on.
    pub(crate) fn add_virtual_dataset(
        &mut self,
        id: Id,
        datatype: Datatype,
        dataspace: Dataspace,
        mut fill: Fill,
        mappings: Vec<NewMapping>,
    ) -> Result<()> {
        ensure!(!dataspace.is_null, InvalidInput, "a virtual dataset needs a shape");
        ensure!(
            !datatype.has_references() || fill.value.is_none(),
            Unsupported,
            "the fill value of a virtual dataset cannot hold a reference"
        );
        for (index, mapping) in mappings.iter().enumerate() {
            check(mapping, &dataspace).map_err(|error| error.context(format_args!("mapping {index}")))?;
        }
        let sizes = self.space.sizes();
        let mappings: Vec<_> = mappings.into_iter().map(|new| new.mapping).collect();
        let object = virtual_map::encode(&mappings, sizes)?;
        let shape = dataspace.encode(sizes)?;
        self.add_dataset(id, datatype, dataspace, fill.clone(), NewLayout::Contiguous)?;

        let (draft, space) = self.draft_and_space(id)?;
        let heap_id = if mappings.is_empty() { None } else { Some(space.put_in_heap(&object)?) };
        fill.allocation_time = allocation::INCREMENTAL;
        NewMessage::new(kind::DATASPACE, shape).replace_in(&mut draft.messages);
        NewMessage::constant(kind::FILL, fill.encode()?).replace_in(&mut draft.messages);
        draft.messages.push(NewMessage::new(kind::LAYOUT, LayoutMessage::Virtual(heap_id).encode(sizes)?));
        draft.elements(space)?.layout =
            DraftLayout::ReadOnly(error!(Unsupported, "it is virtual; write to its sources"));
        Ok(())
    }
}

fn check(NewMapping { mapping, source_shape }: &NewMapping, dataspace: &Dataspace) -> Result<()> {
    let file_is_series = is_series(mapping.file)?;
    let is_series = is_series(mapping.dataset)? || file_is_series;
    let source = extent(&mapping.source, source_shape)?;
    let target = extent(&mapping.target, &dataspace.shape)?;
    check_bounds(&mapping.target, dataspace)?;
    let (given, needed) = match (source, target) {
        (Extent::Bounded(source), Extent::Bounded(target)) if !is_series => (source, target),
        (
            Extent::Unlimited { cross_section: source, .. },
            Extent::Unlimited { cross_section: target, .. },
        ) if !is_series => (source, target),
        (Extent::Bounded(source), Extent::Unlimited { cross_section, block: Some(block) }) if is_series => {
            (source, cross_section.saturating_mul(block))
        }
        _ => {
            return Err(error!(
                InvalidInput,
                "an unlimited target goes with an unlimited source, or with %b in a name and a bounded source"
            ));
        }
    };
    ensure!(
        given == needed,
        InvalidInput(WrongShape),
        "its source has {given} elements, and its target {needed}"
    );
    Ok(())
}

/// Whether a name has `%b` in it, which stands for the number of a block.
fn is_series(name: &[u8]) -> Result<bool> {
    ensure!(!name.is_empty() && !name.contains(&0), InvalidInput, "a name cannot be empty or hold a NUL");
    let mut has_number = false;
    let mut bytes = name.iter();
    while bytes.any(|&byte| byte == b'%') {
        match bytes.next() {
            Some(b'b') => has_number = true,
            Some(b'%') => {}
            _ => return Err(error!(InvalidInput, "write %% for a percent sign in a name")),
        }
    }
    Ok(has_number)
}

fn extent(region: &Region, shape: &[u64]) -> Result<Extent> {
    let axes = match region {
        Region::All => return Ok(Extent::Bounded(shape.iter().copied().fold(1, u64::saturating_mul))),
        Region::Points(_) => return Err(error!(Unsupported, "a mapping cannot select single points")),
        Region::Boxes(boxes) => {
            let mut count = 0u64;
            for (first, last) in boxes {
                let lengths = first.iter().zip(last).map(|(first, last)| last - first + 1);
                count = count.saturating_add(lengths.fold(1, u64::saturating_mul));
            }
            return Ok(Extent::Bounded(count));
        }
        Region::Regular(axes) => axes,
    };
    ensure!(
        axes.len() == shape.len() && !axes.is_empty(),
        InvalidInput(BadSelection),
        "there are stripes for {} axes, but the shape is {shape:?}",
        axes.len()
    );
    let mut bounded = 1u64;
    let mut unlimited = Vec::new();
    for stripes in axes {
        ensure!(is_sound(stripes), InvalidInput(BadSelection), "{stripes:?} are empty, overlap or overflow");
        match stripes.count.zip(stripes.block) {
            Some((count, block)) => bounded = bounded.saturating_mul(count * block),
            None => unlimited.push(stripes.block),
        }
    }
    match unlimited[..] {
        [] => Ok(Extent::Bounded(bounded)),
        [block] => Ok(Extent::Unlimited { cross_section: bounded, block }),
        _ => Err(error!(InvalidInput(BadSelection), "only one axis can be unlimited")),
    }
}

fn is_sound(stripes: &Stripes) -> bool {
    let is_apart = stripes.count == Some(1) || stripes.block.is_some_and(|block| block <= stripes.stride);
    let is_empty = stripes.stride == 0 || stripes.count == Some(0) || stripes.block == Some(0);
    is_apart && !is_empty && end_of(stripes) < 1 << 63
}

/// One more than the last index, counting only the first of what is unlimited.
fn end_of(stripes: &Stripes) -> u64 {
    let last_block = stripes.count.unwrap_or(1).saturating_sub(1).saturating_mul(stripes.stride);
    stripes.start.saturating_add(last_block).saturating_add(stripes.block.unwrap_or(1))
}

/// Other regions than stripes were made from a selection, and so from the shape.
fn check_bounds(target: &Region, dataspace: &Dataspace) -> Result<()> {
    let Region::Regular(axes) = target else { return Ok(()) };
    for (axis, stripes) in axes.iter().enumerate() {
        if stripes.count.is_none() || stripes.block.is_none() {
            let can_grow = dataspace.max_shape[axis].is_none();
            ensure!(
                can_grow,
                InvalidInput,
                "its target is unlimited along axis {axis}, but the dataset is not"
            );
        } else {
            let fits = end_of(stripes) <= dataspace.shape[axis];
            ensure!(fits, InvalidInput(IndexOutOfRange), "its target ends beyond axis {axis}");
        }
    }
    Ok(())
}
