//! Starts an editor on a new file or on one that exists.

use std::sync::Arc;

use super::draft::carry_over;
use super::editor::{Editor, Preferences};
use super::graph::Graph;
use super::scan::scan;
use super::space::Space;
use crate::error::{Result, ensure, error};
use crate::format::message::file_space::FileSpace;
use crate::format::message::kind;
use crate::format::object_header::NewMessage;
use crate::format::superblock::{Superblock, TreeRanks};
use crate::format::{Sizes, seal};
use crate::read::node::{Node, ObjectKind, read_header};
use crate::read::source::{Shared, Source};
use crate::storage::StorageMut;

/// A commit copies one node of a chunk index at each level. With libhdf5's 64 children a node, that
/// is four times as many bytes.
const CHUNK_TREE_RANK: u16 = 4;

impl Editor {
    pub(crate) fn create(
        storage: Arc<dyn StorageMut>,
        shared: Arc<Shared>,
        preferences: Preferences,
        user_block: &[u8],
    ) -> Result<Self> {
        ensure!(storage.size()? == 0, AlreadyExists, "the storage is not empty");
        let ranks = TreeRanks { chunk: CHUNK_TREE_RANK, ..TreeRanks::DEFAULT };
        let superblock = Superblock {
            version: 2,
            sizes: Sizes::USUAL,
            base: if user_block.is_empty() {
                0
            } else {
                user_block.len().next_power_of_two().max(512) as u64
            },
            end: 0,
            root: 0,
            extension: None,
            has_driver_block: false,
            is_marked_open: false,
            is_marked_swmr: false,
            ranks,
        };
        let first_fresh = superblock.encode()?.len() as u64;
        let source = Source::new(storage.clone(), 0, superblock, shared);
        let mut editor = Self::new(
            Space::new(storage, Arc::new(source), first_fresh, None),
            Graph::new(Sizes::USUAL),
            preferences,
        );
        if !user_block.is_empty() {
            editor.space.write_through(0, user_block)?;
        }
        editor.extension = Some(vec![NewMessage::constant(kind::TREE_RANKS, ranks.encode()?)]);
        let (root, mut draft) = (editor.new_id()?, editor.new_group());
        draft.link_count = 1;
        editor.drafts.insert(root, Box::new(draft));
        Ok(editor)
    }

    /// Changes no byte.
    pub(crate) fn open(
        storage: Arc<dyn StorageMut>,
        shared: Arc<Shared>,
        preferences: Preferences,
    ) -> Result<Self> {
        let source = Source::open(storage.clone(), shared, None)?;
        let superblock = &source.superblock;
        ensure!(!superblock.has_driver_block, Unsupported, "one of a family of files cannot be edited");
        ensure!(
            superblock.sizes.offset <= 8,
            Unsupported,
            "a file with addresses of more than 8 bytes cannot be edited"
        );
        ensure!(
            !superblock.is_marked_swmr,
            Locked,
            "a SWMR writer has the file open, or died; in that case, repack it"
        );
        source
            .truncation()
            .map_or(Ok(()), |message| Err(error!(Truncated, "{message}, so it cannot be edited")))?;
        Node::root(&source)?.kind.expect(ObjectKind::Group)?;

        let part =
            |address| source.block(address, seal::PART_SIZE).map(|block| block.bytes).unwrap_or_default();
        let mark_address = superblock.end.saturating_sub(seal::PART_SIZE);
        let mark = seal::decode_mark(&part(mark_address), superblock);
        let seal = mark
            .filter(|_| !superblock.is_marked_open && part(superblock.end) == [0; seal::PART_SIZE as usize]);
        let mut graph = Graph::new(source.sizes());
        graph.id(superblock.root);
        if seal != Some(true) {
            scan(&source, &mut graph).map_err(|error| error.context("the file cannot be edited safely"))?;
        }
        // Beyond a seal lies only what a dead writer of ours left. Anything else there is kept.
        let first_fresh = if seal.is_some() { superblock.end + seal::PART_SIZE } else { source.available(0) };
        let (page_size, extension) = plan_extension(&source)?;
        let mut editor = Self::new(Space::new(storage, source, first_fresh, page_size), graph, preferences);
        editor.extension = extension;
        editor.space.stale_mark = mark.filter(|_| seal.is_none()).map(|_| mark_address);
        Ok(editor)
    }
}

/// The page size, and the messages for a new superblock extension if the old one will go stale.
/// That is so for a cache image, and for free-space managers, which expect to end the file.
fn plan_extension(source: &Source) -> Result<(Option<u64>, Option<Vec<NewMessage>>)> {
    let Some(address) = source.superblock.extension else { return Ok((None, None)) };
    let header = read_header(source, address)?;
    let (old, file_space) = (carry_over(&header)?, FileSpace::of(&header)?);
    let mut new: Vec<_> = old.iter().filter(|message| message.kind != kind::CACHE_IMAGE).cloned().collect();
    for (message, file_space) in
        new.iter_mut().filter(|message| message.kind == kind::FILE_SPACE).zip(&file_space)
    {
        message.data.clone_from(&file_space.without_managers);
    }
    Ok((file_space.and_then(|file_space| file_space.page_size), (new != old).then_some(new)))
}
