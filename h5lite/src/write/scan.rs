//! Finds every place in a file that holds the address of an object.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::graph::{Graph, Id, ROOT, Via};
use crate::buffer;
use crate::error::{Result, error};
use crate::format::message::link::Target;
use crate::read::allowance::{Allowance, check_depth};
use crate::read::array::{Array, Store};
use crate::read::axis::Axis;
use crate::read::blocks::{self, BlockPlan};
use crate::read::heaps::Heaps;
use crate::read::links::join;
use crate::read::node::{Node, ObjectKind};
use crate::read::source::Source;

/// Reads all metadata, and the elements of datasets with references. Anything unreadable is an
/// error, as it might hold an address. Only a reference that leads nowhere has none to keep valid.
pub(super) fn scan(source: &Arc<Source>, graph: &mut Graph) -> Result<()> {
    let (mut pending, mut seen) = (vec![(ROOT, "/".to_owned(), 0)], BTreeSet::from([ROOT]));
    let mut allowance = Allowance::new(source);
    while let Some((id, path, depth)) = pending.pop() {
        let (node, mut link_bytes) = (Node::read(source, graph.address(id)), 0);
        let mut hold = |via: Via, address: u64| {
            let target: Id = graph.id(address);
            match &via {
                Via::Link(name) if seen.insert(target) => {
                    pending.push((target, join(&path, name), depth + 1))
                }
                Via::Type if seen.insert(target) => pending.push((target, format!("#{address}"), 0)),
                _ => {}
            }
            link_bytes += if let Via::Link(name) = &via { name.len() as u64 + 2 } else { 0 };
            graph.hold(id, via, target);
        };
        let scanned = check_depth(source, depth).and(node).and_then(|node| {
            allowance.spend(node.header.size())?;
            scan_object(&node, &mut hold)
        });
        scanned.and_then(|()| allowance.spend(link_bytes)).map_err(|error| error.in_object(&path))?;
    }
    Ok(())
}

fn scan_object(node: &Node, hold: &mut dyn FnMut(Via, u64)) -> Result<()> {
    node.for_each_attribute(&mut |attribute| {
        let attribute = attribute?;
        attribute.committed_type()?.into_iter().for_each(|address| hold(Via::Type, address));
        find_references(&attribute.open(&node.source, String::new())?, &mut |address| {
            hold(Via::Attributes, address)
        })
    })?;
    match node.kind {
        ObjectKind::Group => node.for_each_link(&mut |link| {
            let link = link?;
            if let Target::Hard(address) = link.target {
                hold(Via::Link(link.name), address);
            }
            Ok(())
        }),
        ObjectKind::Dataset => {
            node.committed_type()?.into_iter().for_each(|address| hold(Via::Type, address));
            if node.source.superblock.is_marked_open {
                expect_elements_in_file(&Array::of_dataset(node, String::new())?)?;
            }
            if !node.datatype()?.has_references() {
                return Ok(());
            }
            find_references(&Array::of_dataset(node, String::new())?, &mut |address| {
                hold(Via::Elements, address)
            })
        }
        ObjectKind::Datatype => Ok(()),
    }
}

/// A writer that died may have listed elements that it never stored. Once the file has grown, they
/// would read as whatever we put there.
fn expect_elements_in_file(array: &Array) -> Result<()> {
    if let Store::Contiguous(_) | Store::Chunked(_) = array.store {
        array.count_written(&Axis::whole(&array.space.shape))?;
    }
    Ok(())
}

fn find_references(array: &Array, found: &mut dyn FnMut(u64)) -> Result<()> {
    if !array.datatype.has_references() {
        return Ok(());
    }
    array.chunks().map(|chunks| chunks.check_cost(&array.source)).transpose()?;
    let mut heaps = Heaps::new(&array.source);
    heaps.skips_leftovers = true;
    let mut follow = |elements: &[u8]| heaps.follow_all(&array.datatype, elements, found);
    follow(array.fill_value()?.unwrap_or_default())?;
    match &array.store {
        Store::Inline(bytes) => follow(bytes),
        Store::Contiguous(None) | Store::Virtual(_) => Ok(()),
        Store::Contiguous(Some(_)) => {
            let (axes, size, mut scratch) =
                (Axis::whole(&array.space.shape), array.datatype.size as u64, Vec::new());
            BlockPlan::new(array, &axes, size).try_for_each(|block| {
                let axes = blocks::narrow(&axes, &block);
                let bytes = buffer::reuse(&mut scratch, crate::read::axis::count(&axes) * size)?;
                array.read(&axes, bytes).and_then(|()| follow(bytes))
            })
        }
        Store::Chunked(chunks) => chunks.for_each(&array.source, |chunk| {
            let (cell, entry) = chunk?;
            chunks.with_decoded(&array.source, cell, &entry, |bytes| {
                chunks.for_each_part_in_use(cell, |part| follow(&bytes[part]))
            })
        }),
        Store::External(_) => {
            Err(error!(Unsupported, "its references lie in external files, which a commit cannot cover"))
        }
    }
}
