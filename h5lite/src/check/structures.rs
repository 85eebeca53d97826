//! Checks the structures that reading never needs, but libhdf5 does when it edits the file.

use crate::error::Result;
use crate::format::message::dense_info::Members;
use crate::format::message::file_space::FileSpaceInfo;
use crate::format::{btree2, free_space, shared_table};
use crate::read::Visitor;
use crate::read::btree::{Version2, everything};
use crate::read::fractal_heap::FractalHeap;
use crate::read::node::{Node, read_header};
use crate::read::source::Source;

/// Checks what hangs on the superblock extension.
pub(super) fn check_file(source: &Source, visitor: Visitor<()>) -> Result<()> {
    for index in &source.shared_messages {
        if let Some(address) = index.address {
            let outcome = if index.is_tree {
                check_tree(&Version2::open(source, address, btree2::kind::SHARED_MESSAGE)?, visitor)
            } else {
                shared_table::check_list(&source.block(address, index.list_size(source.sizes()))?)
            };
            visitor(outcome)?;
        }
        if let Some(heap) = index.heap {
            check_heap(source, heap, visitor)?;
        }
    }
    let Some(extension) = source.superblock.extension else { return Ok(()) };
    let Some(space) = FileSpaceInfo::of(&read_header(source, extension)?)? else { return Ok(()) };
    for &address in &space.managers {
        visitor(check_free_space(source, address))?;
    }
    Ok(())
}

/// Checks the heap and the index by creation order of dense links or attributes.
pub(super) fn check_dense(node: &Node, members: Members, visitor: Visitor<()>) -> Result<()> {
    let Some(storage) = node.dense_info(members)?.storage else { return Ok(()) };
    let outcome = check_heap(&node.source, storage.heap, visitor);
    visitor(outcome)?;
    let Some(address) = storage.order_index else { return Ok(()) };
    check_tree(&Version2::open(&node.source, address, members.index_kinds().1)?, visitor)
}

fn check_tree(tree: &Version2, visitor: Visitor<()>) -> Result<()> {
    tree.search(&mut everything(|found| visitor(found.map(drop))))
}

fn check_heap(source: &Source, address: u64, visitor: Visitor<()>) -> Result<()> {
    let heap = FractalHeap::open(source, address)?;
    heap.check_blocks(visitor)?;
    if let Some(address) = heap.header.free_space {
        visitor(check_free_space(source, address))?;
    }
    if let Some(tree) = heap.huge_index()? {
        check_tree(&tree, visitor)?;
    }
    Ok(())
}

fn check_free_space(source: &Source, address: u64) -> Result<()> {
    let sections =
        free_space::decode_header(&source.block(address, free_space::header_size(source.sizes()))?)?;
    if let Some((address, size)) = sections {
        free_space::check_sections(&source.block(address, size)?)?;
    }
    Ok(())
}
