//! Finds every extent that h5lite wrote and that some commit still needs. All others are free.
//!
//! Nothing in the writer frees space by hand, where a mistake could free what two structures share. This
//! walk follows the addresses instead, as a reader would. **A new kind of block that the writer stores
//! outside an object header must be added here**, or it will be overwritten. Debug builds spoil all free
//! space at once, so that the tests show such a gap.
//!
//! Another program's structures lie before `own_start`. They are older than ours and never change, so they
//! cannot lead to ours, and the walk stops at them.

mod dense;
mod elements;

use std::collections::HashSet;
use std::sync::Arc;

use super::free_space::Extent;
use crate::error::Result;
use crate::format::message::dense_info::Members;
use crate::format::message::kind;
use crate::format::message::link::Target;
use crate::read::array::DataLayout;
use crate::read::array_path::ArrayPath;
use crate::read::heaps::is_leftover;
use crate::read::node::{Node, ObjectKind, header_blocks};
use crate::read::source::Source;

pub(super) struct InUse {
    /// In no order. They may repeat.
    pub(super) extents: Vec<Extent>,
    /// How many structures and pointers were looked at.
    pub(super) steps: u64,
}

/// What the objects at `roots` need. Whatever cannot be read might need more, so it is an error.
pub(super) fn find_in_use(source: &Arc<Source>, own_start: u64, roots: Vec<u64>) -> Result<InUse> {
    let mut walk = Walk {
        source,
        own_start,
        objects: roots,
        referenced: Vec::new(),
        seen: HashSet::new(),
        last_collection: None,
        in_use: InUse { extents: Vec::new(), steps: 0 },
    };
    if let Some(extension) = source.superblock.extension {
        walk.keep_header(extension)?;
    }
    loop {
        if let Some(address) = walk.objects.pop() {
            if walk.enters(Structure::Object, address) {
                walk.object(&Node::read(source, address)?)?;
            }
        } else if let Some(address) = walk.referenced.pop() {
            walk.referenced_object(address)?;
        } else {
            return Ok(walk.in_use);
        }
    }
}

/// What an address is taken for. A dangling reference may hold that of any other structure.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Structure {
    Object,
    ReferenceTarget,
    TreeNode,
    HeapBlock,
    Collection,
    Elements,
}

struct Walk<'a> {
    source: &'a Arc<Source>,
    own_start: u64,
    /// The objects that are still to be read.
    objects: Vec<u64>,
    /// The same for the targets of references, which need not be objects.
    referenced: Vec<u64>,
    seen: HashSet<(Structure, u64)>,
    last_collection: Option<u64>,
    in_use: InUse,
}

impl Walk<'_> {
    fn is_own(&self, address: u64) -> bool {
        address >= self.own_start
    }

    /// Whether a structure is ours, and is met for the first time.
    fn enters(&mut self, structure: Structure, address: u64) -> bool {
        self.in_use.steps += 1;
        self.is_own(address) && self.seen.insert((structure, address))
    }

    fn keep(&mut self, address: u64, length: u64) {
        self.in_use.steps += 1;
        let end = address.saturating_add(length);
        if end > self.own_start {
            self.in_use.extents.push(address..end);
        }
    }

    fn keep_header(&mut self, address: u64) -> Result<()> {
        for (address, length) in header_blocks(self.source, address)? {
            self.keep(address, length);
        }
        Ok(())
    }

    /// An object stays for as long as a reference leads to it, even without a link.
    fn referenced_object(&mut self, address: u64) -> Result<()> {
        if !self.seen.contains(&(Structure::Object, address))
            && self.enters(Structure::ReferenceTarget, address)
        {
            match Node::read(self.source, address) {
                Ok(_) => self.objects.push(address),
                Err(error) if is_leftover(&error) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn object(&mut self, node: &Node) -> Result<()> {
        if node.header.size() == node.header.prefix.block_size {
            self.keep(node.address, node.header.size());
        } else {
            self.keep_header(node.address)?;
        }
        if self.keep_members(node, Members::Attributes)? {
            self.attributes(node)?;
        }
        match node.kind {
            // We never write a symbol table.
            ObjectKind::Group if node.header.find(kind::SYMBOL_TABLE).is_some() => Ok(()),
            ObjectKind::Group => self.links(node),
            ObjectKind::Dataset => self.dataset(node),
            ObjectKind::Datatype => Ok(()),
        }
    }

    fn attributes(&mut self, node: &Node) -> Result<()> {
        node.for_each_attribute(&mut |attribute| {
            let attribute = attribute?;
            self.in_use.steps += 1;
            self.objects.extend(attribute.committed_type()?);
            let array = attribute.open(&node.source, ArrayPath::default())?;
            match &array.layout {
                DataLayout::Inline(bytes) => self.elements(&array.datatype, bytes),
                _ => Ok(()),
            }
        })
    }

    fn links(&mut self, node: &Node) -> Result<()> {
        if !self.keep_members(node, Members::Links)? {
            return Ok(());
        }
        node.for_each_link(&mut |link| {
            if let Target::Hard(address) = link?.target {
                self.objects.push(address);
            }
            Ok(())
        })
    }
}
