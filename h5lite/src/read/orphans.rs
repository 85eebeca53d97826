//! Stands in for a lost root group, with one that links to each object that nothing else leads to.
//!
//! h5lite writes an object after all that it links to, so a copy that is cut short loses the root first.

use std::collections::HashSet;
use std::sync::Arc;

use super::allowance::Allowance;
use super::node::{Node, ObjectKind, read_header};
use super::source::Source;
use crate::error::Result;
use crate::format::message::dense_info::{DenseInfo, Members};
use crate::format::message::kind;
use crate::format::message::link::{LinkMessage, Target};
use crate::format::object_header::{self, NewMessage, Prefix, Settings};
use crate::format::seal;

/// Past any real address.
const ROOT_ADDRESS: u64 = 1 << 62;
const PIECE_SIZE: u64 = 4 << 20;
/// Only the new headers have a signature, and a checksum to tell them from chance.
const HEADER_START: &[u8] = b"OHDR\x02";

/// The same file with such a root, unless no object is found.
pub(crate) fn with_new_root(source: &Arc<Source>) -> Result<Option<Arc<Source>>> {
    let (sizes, orphans) = (source.sizes(), orphans(source)?);
    if orphans.is_empty() {
        return Ok(None);
    }
    let mut messages =
        vec![NewMessage::new(kind::LINK_INFO, Members::Links.encode_info(DenseInfo::default(), sizes)?)];
    for (name, address) in orphans {
        let link =
            LinkMessage { name: name.into(), target: Target::Hard(address), order: None, is_utf8: false };
        messages.push(NewMessage::new(kind::LINK, link.encode(sizes)?));
    }
    let mut mended = source.grown(source.size, source.superblock.clone());
    mended.superblock.root = ROOT_ADDRESS;
    Arc::make_mut(&mut mended.cache_image)
        .insert(ROOT_ADDRESS, Settings::default().encode(&messages, sizes)?);
    Ok(Some(Arc::new(mended)))
}

/// From the end back to the root of the last whole commit, as all before that is out of date.
fn orphans(source: &Arc<Source>) -> Result<Vec<(String, u64)>> {
    let (mut orphans, mut reached, mut allowance) = (Vec::new(), HashSet::new(), Allowance::new(source));
    let mut precedes_extension = false;
    for (address, precedes_seal) in headers(source)?.into_iter().rev() {
        let ends_commit = precedes_seal | std::mem::take(&mut precedes_extension);
        if reached.contains(&address) {
            continue;
        }
        let prefix =
            source.peek(address, object_header::MAX_PREFIX_SIZE).and_then(|block| Prefix::decode(&block));
        let Some(prefix) = prefix.ok().filter(|prefix| prefix.block_size <= source.available(address)) else {
            continue;
        };
        allowance.spend(prefix.block_size)?;
        if Node::read(source, address).is_err() {
            // A sound header of no object is a superblock extension, which is written after the root.
            precedes_extension = precedes_seal && read_header(source, address).is_ok();
            continue;
        }
        if ends_commit {
            orphans.push(("earlier_commit".into(), address));
            break;
        }
        orphans.push((format!("found_{address}"), address));
        reach_from(source, address, &mut reached, &mut allowance)?;
    }
    Ok(orphans)
}

fn reach_from(
    source: &Arc<Source>,
    start: u64,
    reached: &mut HashSet<u64>,
    allowance: &mut Allowance,
) -> Result<()> {
    let mut pending = vec![start];
    while let Some(address) = pending.pop() {
        let node = reached.insert(address).then(|| Node::read(source, address).ok()).flatten();
        let Some(group) = node.filter(|node| node.kind == ObjectKind::Group) else { continue };
        for link in super::collect(|visitor| group.for_each_link(visitor)).0 {
            allowance.spend_on_link(&link)?;
            if let Target::Hard(address) = link.target {
                pending.push(address);
            }
        }
    }
    Ok(())
}

/// Where a header may start, and whether it is the last before the seal of an earlier commit.
fn headers(source: &Source) -> Result<Vec<(u64, bool)>> {
    let (mut headers, mut buffer, end) = (Vec::<(u64, bool)>::new(), Vec::new(), source.available(0));
    for start in (0..end).step_by(PIECE_SIZE as usize) {
        let piece = crate::buffer::reuse(&mut buffer, (end - start).min(PIECE_SIZE + seal::PART_SIZE))?;
        source.read(start, piece)?;
        for (at, address) in (0..piece.len().min(PIECE_SIZE as usize)).zip(start..) {
            if piece[at..].starts_with(HEADER_START) {
                headers.push((address, false));
            } else if piece[at..].starts_with(seal::SIGNATURE) && address < source.superblock.root {
                headers.last_mut().into_iter().for_each(|(_, precedes_seal)| *precedes_seal = true);
            }
        }
    }
    Ok(headers)
}
