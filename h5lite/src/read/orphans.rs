//! Stands in for a root group that is lost or out of date, with one that also links to each object
//! that nothing else leads to.
//!
//! An edit by h5lite may put the new root at the end, so a copy that is cut short can lose it. libhdf5 keeps
//! the root in memory until a flush, so a kill can lose it too.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::guards::RepeatGuard;
use super::header_search::{self, Candidate};
use super::node::{Node, ObjectKind, read_header};
use super::source::Source;
use crate::error::Result;
use crate::format::message::dense_info::{DenseInfo, Members};
use crate::format::message::kind;
use crate::format::message::link::{LinkMessage, Target};
use crate::format::object_header::{self, NewMessage, Prefix, Settings};
use crate::format::superblock::Superblock;
use crate::format::trailer;

/// Past any real address.
const ROOT_ADDRESS: u64 = 1 << 62;
const EARLIER_COMMIT: &str = "earlier_commit";

/// The same file with a root that links to all that is found, unless nothing is.
pub(crate) fn with_new_root(source: &Arc<Source>) -> Result<Option<Arc<Source>>> {
    let mut search = Search::new(source);
    let found = header_search::search(source, 0)?;
    search.try_candidates(found.candidates)?;
    if let Some(stamp) = found.last_stamp {
        search.name_earlier_commit(stamp);
    }
    search.finish(Settings::default(), Vec::new(), Vec::new())
}

/// The same file with a root that also links to what a dead writer stored after its last flush.
pub(crate) fn with_unflushed_objects(root: &Node) -> Result<Option<Arc<Source>>> {
    let source = &root.source;
    let mut search = Search::new(source);
    search.reach_from(root.address)?;
    search.try_candidates(header_search::search(source, source.superblock.end)?.candidates)?;
    let mut attributes = Vec::new();
    for message in &root.header.messages {
        if [kind::ATTRIBUTE, kind::ATTRIBUTE_INFO].contains(&message.kind) {
            let data = root.header.data(message).rest().to_vec();
            attributes.push(NewMessage {
                kind: message.kind,
                flags: message.flags,
                order: message.order,
                data,
            });
        }
    }
    let (links, _) = super::collect(|visitor| root.for_each_link(visitor));
    search.finish(root.header.prefix.settings, attributes, links)
}

struct Search<'a> {
    source: &'a Arc<Source>,
    /// The names for the objects that nothing leads to, by address.
    orphans: BTreeMap<u64, String>,
    reached: HashSet<u64>,
    repeat_guard: RepeatGuard<'a>,
}

impl<'a> Search<'a> {
    fn new(source: &'a Arc<Source>) -> Self {
        Self {
            source,
            orphans: BTreeMap::new(),
            reached: HashSet::new(),
            repeat_guard: RepeatGuard::new(source),
        }
    }

    /// Goes from the end back. All before the root of a commit with a version-1 trailer is out of date.
    fn try_candidates(&mut self, candidates: Vec<Candidate>) -> Result<()> {
        let source = self.source;
        let mut precedes_extension = false;
        for Candidate { address, precedes_trailer } in candidates.into_iter().rev() {
            // The last object that such a commit has written is its root.
            let ends_commit = precedes_trailer || precedes_extension;
            precedes_extension = false;
            if self.reached.contains(&address) {
                continue;
            }
            let prefix =
                source.peek(address, object_header::MAX_PREFIX_SIZE).and_then(|block| Prefix::decode(&block));
            let Some(prefix) = prefix.ok().filter(|prefix| prefix.block_size <= source.available(address))
            else {
                continue;
            };
            self.repeat_guard.count_bytes(prefix.block_size)?;
            if Node::read(source, address).is_err() {
                // A sound header of no object is a superblock extension, which is written after the root.
                precedes_extension = precedes_trailer && read_header(source, address).is_ok();
                continue;
            }
            if ends_commit {
                self.orphans.insert(address, EARLIER_COMMIT.into());
                break;
            }
            self.reach_from(address)?;
            self.orphans.insert(address, format!("found_{address}"));
        }
        Ok(())
    }

    /// The root of a commit with a version-2 trailer can lie anywhere. But the commit's stamp, which is at
    /// the address `stamp`, fits only a superblock that leads to that root.
    fn name_earlier_commit(&mut self, stamp: u64) {
        let mut roots = Vec::new();
        for end in [stamp + trailer::SLOT_SIZE, stamp + trailer::SLOTS_SIZE] {
            let start = end.saturating_sub(trailer::SLOTS_SIZE);
            let Ok(slots) = self.source.block(start, end - start) else { continue };
            for &root in self.orphans.keys() {
                let superblock = Superblock { root, end, ..self.source.superblock };
                if trailer::find_stamp(slots.cursor("trailer").rest(), &superblock).is_some() {
                    roots.push(root);
                }
            }
        }
        // Of two commits in one trailer, nothing tells which is the later one.
        if let [root] = roots[..] {
            self.orphans.retain(|_, name| name != EARLIER_COMMIT);
            self.orphans.insert(root, EARLIER_COMMIT.into());
        }
    }

    fn reach_from(&mut self, start: u64) -> Result<()> {
        let mut pending = vec![start];
        while let Some(address) = pending.pop() {
            if !self.reached.insert(address) {
                // libhdf5 writes a group before its members, which have thus been taken for orphans.
                self.orphans.remove(&address);
                continue;
            }
            let node = Node::read(self.source, address).ok();
            let Some(group) = node.filter(|node| node.kind == ObjectKind::Group) else { continue };
            for link in super::collect(|visitor| group.for_each_link(visitor)).0 {
                self.repeat_guard.count_link(&link)?;
                if let Target::Hard(address) = link.target {
                    pending.push(address);
                }
            }
        }
        Ok(())
    }

    /// Makes the new root, which keeps these `messages` and `links` of the old one.
    fn finish(
        self,
        settings: Settings,
        mut messages: Vec<NewMessage>,
        mut links: Vec<LinkMessage>,
    ) -> Result<Option<Arc<Source>>> {
        if self.orphans.is_empty() {
            return Ok(None);
        }
        for (address, name) in self.orphans {
            links.push(LinkMessage {
                name: name.into(),
                target: Target::Hard(address),
                order: None,
                is_utf8: false,
            });
        }
        let sizes = self.source.sizes();
        messages
            .push(NewMessage::new(kind::LINK_INFO, Members::Links.encode_info(DenseInfo::default(), sizes)?));
        for link in links {
            messages.push(NewMessage::new(kind::LINK, LinkMessage { order: None, ..link }.encode(sizes)?));
        }
        let mut mended = self.source.grown(self.source.size(), self.source.superblock.clone());
        mended.superblock.root = ROOT_ADDRESS;
        Arc::make_mut(&mut mended.cache_image).insert(ROOT_ADDRESS, settings.encode(&messages, sizes)?);
        Ok(Some(Arc::new(mended)))
    }
}
