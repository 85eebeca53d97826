//! Finds every place in a file that holds the address of an object.
//!
//! A commit moves each object that changes, and must then rewrite everything that holds its address.
//! HDF5 has no pointers back from an object to those holders, so the only way to know them is to read
//! the whole file once. A holder that was missed would go on showing the old state of the object.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::graph::{Graph, HeldIn, Id, ROOT};
use crate::buffer;
use crate::error::{Result, error};
use crate::format::message::link::Target;
use crate::read::array::{Array, DataLayout};
use crate::read::array_path::ArrayPath;
use crate::read::axis::{self, Axis};
use crate::read::blocks::{self, BlockPlan};
use crate::read::guards::{RepeatGuard, check_depth};
use crate::read::heaps::Heaps;
use crate::read::links::join;
use crate::read::node::{Node, ObjectKind};
use crate::read::source::Source;

/// A hard link takes at least this many bytes of the file besides its name.
const MIN_ADDRESS_SIZE: u64 = 2;

/// Enters all holders into `graph`. It reads all metadata, and the elements of datasets with references.
///
/// Anything unreadable might hold an address, so it is an error. The exception is a reference that
/// leads nowhere, which has no target to follow.
pub(super) fn scan(source: &Arc<Source>, graph: &mut Graph) -> Result<()> {
    let mut scanner = Scanner {
        source,
        graph,
        pending: vec![Pending { id: ROOT, path: "/".to_owned(), depth: 0 }],
        seen: BTreeSet::from([ROOT]),
        repeat_guard: RepeatGuard::new(source),
    };
    while let Some(object) = scanner.pending.pop() {
        scanner.visit(&object).map_err(|error| error.in_object(&object.path))?;
    }
    // A committed datatype without a link must be known as such before its last user goes.
    graph.may_have_gone = true;
    Ok(())
}

/// An object that has been found, but not read.
struct Pending {
    id: Id,
    path: String,
    depth: usize,
}

struct Scanner<'a> {
    source: &'a Arc<Source>,
    graph: &'a mut Graph,
    pending: Vec<Pending>,
    seen: BTreeSet<Id>,
    repeat_guard: RepeatGuard<'a>,
}

impl Scanner<'_> {
    fn visit(&mut self, object: &Pending) -> Result<()> {
        let node = Node::read(self.source, self.graph.address(object.id));
        check_depth(self.source, object.depth)?;
        let node = node?;
        self.repeat_guard.count_bytes(node.header.size())?;
        let mut link_bytes = 0;
        scan_object(&node, &mut |held_in, address| {
            if let HeldIn::Link(name) = &held_in {
                link_bytes += name.len() as u64 + MIN_ADDRESS_SIZE;
            }
            self.hold(object, held_in, address);
        })?;
        self.repeat_guard.count_bytes(link_bytes)
    }

    fn hold(&mut self, holder: &Pending, held_in: HeldIn, address: u64) {
        let id = self.graph.id(address);
        // A committed datatype may have users but no link, so it is followed too. A reference is not,
        // because it does not keep its target in the file.
        match &held_in {
            HeldIn::Link(name) if self.seen.insert(id) => {
                self.pending.push(Pending { id, path: join(&holder.path, name), depth: holder.depth + 1 });
            }
            HeldIn::Type if self.seen.insert(id) => {
                self.pending.push(Pending { id, path: format!("#{address}"), depth: 0 });
            }
            _ => {}
        }
        self.graph.hold(holder.id, held_in, id);
    }
}

/// Tells `hold` of each address that the object has, and where in the object it stands.
fn scan_object(node: &Node, hold: &mut dyn FnMut(HeldIn, u64)) -> Result<()> {
    node.for_each_attribute(&mut |attribute| {
        let attribute = attribute?;
        if let Some(address) = attribute.committed_type()? {
            hold(HeldIn::Type, address);
        }
        find_references(&attribute.open(&node.source, ArrayPath::default())?, &mut |address| {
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
            if let Some(address) = node.committed_type()? {
                hold(HeldIn::Type, address);
            }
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
    if let Some(chunks) = array.chunks() {
        chunks.check_expansion(&array.source)?;
    }
    let mut heaps = Heaps::new(&array.source);
    heaps.skips_leftovers = true;
    let mut follow = |elements: &[u8]| heaps.follow_all(&array.datatype, elements, found);
    follow(array.fill_value()?.unwrap_or_default())?;
    match &array.layout {
        DataLayout::Inline(bytes) => follow(bytes),
        DataLayout::Contiguous(None) | DataLayout::Virtual(_) => Ok(()),
        DataLayout::Contiguous(Some(_)) => {
            let axes = Axis::whole(&array.dataspace.shape);
            let size = array.datatype.size as u64;
            let mut scratch = Vec::new();
            for block in BlockPlan::new(array, &axes, size) {
                let axes = blocks::narrow(&axes, &block);
                let bytes = buffer::reuse(&mut scratch, axis::count(&axes) * size)?;
                array.read(&axes, bytes)?;
                follow(bytes)?;
            }
            Ok(())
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
