//! Finds every place in a file that holds the address of an object.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::graph::{Graph, HeldIn, Id, ROOT};
use crate::buffer;
use crate::error::{Result, error};
use crate::format::message::link::Target;
use crate::read::array::{Array, DataLayout};
use crate::read::axis::Axis;
use crate::read::blocks::{self, BlockPlan};
use crate::read::guards::{RepeatGuard, check_depth};
use crate::read::heaps::Heaps;
use crate::read::links::join;
use crate::read::node::{Node, ObjectKind};
use crate::read::source::Source;

/// Reads all metadata, and the elements of datasets with references. Anything unreadable is an
/// error, as it might hold an address. Only a reference that leads nowhere has none to keep valid.
pub(super) fn scan(source: &Arc<Source>, graph: &mut Graph) -> Result<()> {
    let (mut pending, mut seen) = (vec![(ROOT, "/".to_owned(), 0)], BTreeSet::from([ROOT]));
    let mut repeat_guard = RepeatGuard::new(source);
    while let Some((id, path, depth)) = pending.pop() {
        let (node, mut link_bytes) = (Node::read(source, graph.address(id)), 0);
        let mut hold = |held_in: HeldIn, address: u64| {
            let target: Id = graph.id(address);
            match &held_in {
                HeldIn::Link(name) if seen.insert(target) => {
                    pending.push((target, join(&path, name), depth + 1))
                }
                HeldIn::Type if seen.insert(target) => pending.push((target, format!("#{address}"), 0)),
                _ => {}
            }
            link_bytes += if let HeldIn::Link(name) = &held_in { name.len() as u64 + 2 } else { 0 };
            graph.hold(id, held_in, target);
        };
        let scanned = check_depth(source, depth).and(node).and_then(|node| {
            repeat_guard.count_bytes(node.header.size())?;
            scan_object(&node, &mut hold)
        });
        scanned
            .and_then(|()| repeat_guard.count_bytes(link_bytes))
            .map_err(|error| error.in_object(&path))?;
    }
    Ok(())
}

fn scan_object(node: &Node, hold: &mut dyn FnMut(HeldIn, u64)) -> Result<()> {
    node.for_each_attribute(&mut |attribute| {
        let attribute = attribute?;
        attribute.committed_type()?.into_iter().for_each(|address| hold(HeldIn::Type, address));
        find_references(&attribute.open(&node.source, String::new())?, &mut |address| {
            hold(HeldIn::Attributes, address)
        })
    })?;
    match node.kind {
        ObjectKind::Group => node.for_each_link(&mut |link| {
            let link = link?;
            if let Target::Hard(address) = link.target {
                hold(HeldIn::Link(link.name), address);
            }
            Ok(())
        }),
        ObjectKind::Dataset => {
            node.committed_type()?.into_iter().for_each(|address| hold(HeldIn::Type, address));
            if node.source.superblock.is_marked_open {
                expect_elements_in_file(&Array::of_dataset(node, String::new())?)?;
            }
            if !node.datatype()?.has_references() {
                return Ok(());
            }
            find_references(&Array::of_dataset(node, String::new())?, &mut |address| {
                hold(HeldIn::Elements, address)
            })
        }
        ObjectKind::Datatype => Ok(()),
    }
}

/// A writer that died may have listed elements that it never stored. Once the file has grown, they
/// would read as whatever we put there.
fn expect_elements_in_file(array: &Array) -> Result<()> {
    if let DataLayout::Contiguous(_) | DataLayout::Chunked(_) = array.layout {
        array.count_written(&Axis::whole(&array.dataspace.shape))?;
    }
    Ok(())
}

fn find_references(array: &Array, found: &mut dyn FnMut(u64)) -> Result<()> {
    if !array.datatype.has_references() {
        return Ok(());
    }
    array.chunks().map(|chunks| chunks.check_expansion(&array.source)).transpose()?;
    let mut heaps = Heaps::new(&array.source);
    heaps.skips_leftovers = true;
    let mut follow = |elements: &[u8]| heaps.follow_all(&array.datatype, elements, found);
    follow(array.fill_value()?.unwrap_or_default())?;
    match &array.layout {
        DataLayout::Inline(bytes) => follow(bytes),
        DataLayout::Contiguous(None) | DataLayout::Virtual(_) => Ok(()),
        DataLayout::Contiguous(Some(_)) => {
            let (axes, size, mut scratch) =
                (Axis::whole(&array.dataspace.shape), array.datatype.size as u64, Vec::new());
            BlockPlan::new(array, &axes, size).try_for_each(|block| {
                let axes = blocks::narrow(&axes, &block);
                let bytes = buffer::reuse(&mut scratch, crate::read::axis::count(&axes) * size)?;
                array.read(&axes, bytes).and_then(|()| follow(bytes))
            })
        }
        DataLayout::Chunked(chunks) => chunks.for_each(&array.source, |chunk| {
            let (scaled_offset, entry) = chunk?;
            chunks.with_decoded(&array.source, scaled_offset, &entry, |bytes| {
                chunks.for_each_part_in_use(scaled_offset, |part| follow(&bytes[part]))
            })
        }),
        DataLayout::External(_) => {
            Err(error!(Unsupported, "its references lie in external files, which a commit cannot cover"))
        }
    }
}
