//! Starts an editor on a new file or on one that exists.

use std::sync::Arc;

use super::draft::{Draft, carry_over};
use super::editor::{Editor, Preferences};
use super::front::Front;
use super::graph::Graph;
use super::reuse::Reuse;
use super::scan::scan;
use super::space::Space;
use crate::error::{Result, ensure, error};
use crate::format::Sizes;
use crate::format::message::file_space::FileSpaceInfo;
use crate::format::message::kind;
use crate::format::object_header::NewMessage;
use crate::format::superblock::{BTreeK, Superblock};
use crate::format::trailer::{self, Stamp};
use crate::read::node::{Node, ObjectKind, read_header};
use crate::read::source::{Shared, Source};
use crate::read::trailer::{Trailer, read_trailer};
use crate::storage::StorageMut;

/// A commit copies one node of a chunk index at each level. With libhdf5's 64 children a node, that
/// is four times as many bytes.
pub(super) const CHUNK_TREE_K: u16 = 4;
/// A dead SWMR writer may have claimed more space than its superblock says. Like `h5clear --increment`,
/// an edit leaves this much alone.
const SWMR_MARGIN: u64 = 1 << 20;
/// The size of a user block is a power of two from this one on.
const MIN_USER_BLOCK_SIZE: usize = 512;

/// What is settled when a file is created.
#[derive(Clone)]
pub(crate) struct FileFormat {
    pub(crate) user_block: Vec<u8>,
    superblock_version: u8,
    file_space: Option<FileSpaceInfo>,
}

impl Default for FileFormat {
    fn default() -> Self {
        Self { user_block: Vec::new(), superblock_version: 2, file_space: None }
    }
}

impl FileFormat {
    /// The format of an existing file, which has this user block.
    pub(crate) fn of(source: &Source, user_block: Vec<u8>) -> Result<Self> {
        let mut file_space = None;
        if let Some(address) = source.superblock.extension {
            match read_header(source, address) {
                Ok(extension) => file_space = FileSpaceInfo::of(&extension)?,
                // What is left of a file that was cut short can still be salvaged.
                Err(_) if source.truncation().is_some() => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Self { user_block, superblock_version: source.superblock.version, file_space })
    }
}

/// Refuses a file that a writer has marked as open. It may hold no lock, so the mark is all there is.
pub(crate) fn expect_unmarked(superblock: &Superblock) -> Result<()> {
    ensure!(
        !superblock.is_marked_open,
        Locked(WriterMark),
        "a {}writer has marked the file as open: it is still at work, or it died",
        if superblock.is_marked_swmr { "SWMR " } else { "" }
    );
    Ok(())
}

impl Editor {
    pub(crate) fn create(
        storage: Arc<dyn StorageMut>,
        shared: Arc<Shared>,
        preferences: Preferences,
        format: &FileFormat,
    ) -> Result<Self> {
        ensure!(storage.size()? == 0, AlreadyExists(FileExists), "the storage is not empty");
        let user_block = &format.user_block;
        let mut btree_k = BTreeK::DEFAULT;
        // Version 0 has no field for the B-tree K of chunk indexes.
        if format.superblock_version > 0 {
            btree_k.chunk = CHUNK_TREE_K;
        }
        let superblock = Superblock {
            version: format.superblock_version,
            sizes: Sizes::USUAL,
            base: if user_block.is_empty() {
                0
            } else {
                user_block.len().next_power_of_two().max(MIN_USER_BLOCK_SIZE) as u64
            },
            end: 0,
            root: 0,
            extension: None,
            has_driver_block: false,
            is_marked_open: false,
            is_marked_swmr: false,
            btree_k,
        };
        let first_fresh = superblock.encode()?.len() as u64;
        let source = Source::new(storage.clone(), 0, superblock, shared);
        let page_size = format.file_space.as_ref().and_then(FileSpaceInfo::page_size);
        let mut editor = Self::new(
            Space::new(storage, Arc::new(source), first_fresh, page_size)?,
            Graph::new(Sizes::USUAL),
            preferences,
        );
        editor.space.reuse.is_on = preferences.reuses_space;
        editor.space.front = Some(Front::default());
        if !user_block.is_empty() {
            editor.space.write_through(0, user_block)?;
        }
        if format.superblock_version >= 2 {
            let mut extension = vec![NewMessage::constant(kind::BTREE_K_VALUES, btree_k.encode()?)];
            if let Some(file_space) = &format.file_space {
                extension.push(file_space.without_managers(Sizes::USUAL)?);
            }
            editor.extension = Some(extension);
        }
        let root = editor.new_id()?;
        let mut draft = Draft::new_group(preferences.tracks_order);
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
        if !preferences.writer_is_dead {
            expect_unmarked(superblock)?;
        }
        if let Some(message) = source.truncation() {
            return Err(error!(Truncated, "{message}, so it cannot be edited"));
        }
        Node::root(&source)?.kind.expect(ObjectKind::Group)?;

        let trailer = read_trailer(storage.as_ref(), superblock);
        let has_trailer = matches!(trailer, Trailer::Whole(_));
        let is_known_tree = matches!(&trailer, Trailer::Whole(stamp) if stamp.is_tree);
        let end = superblock.end;
        let mut graph = Graph::new(source.sizes());
        graph.id(superblock.root);
        if !is_known_tree {
            scan(&source, &mut graph).map_err(|error| error.context("the file cannot be edited safely"))?;
        }
        let (page_size, extension) = plan_extension(&source)?;
        // Beyond a trailer lies only what a dead writer of ours left, which can go. Without a trailer, the
        // bytes beyond the superblock's end may matter to someone, so they are kept.
        let first_fresh = if has_trailer {
            end + trailer::ZEROS_SIZE
        } else {
            let margin = if superblock.is_marked_swmr { SWMR_MARGIN } else { 0 };
            let end = source.available(0) + margin;
            end.next_multiple_of(page_size.unwrap_or(1))
        };
        let mut editor = Self::new(Space::new(storage, source, first_fresh, page_size)?, graph, preferences);
        editor.extension = extension;
        match trailer {
            Trailer::Whole(Stamp { space: Some(record), extent, .. }) => {
                editor.space.reuse = Reuse::resume(&record, end, page_size);
                editor.space.spare_slot = Some(trailer::other_slot(extent.start, end));
            }
            Trailer::Stale(stamp) => editor.space.stale_stamp = Some(stamp.extent),
            Trailer::Whole(_) | Trailer::Absent => {}
        }
        editor.space.reuse.is_on = preferences.reuses_space;
        Ok(editor)
    }
}

/// The page size, and the messages for a new superblock extension if the old one will go stale.
/// That is so for a cache image, and for free-space managers, which expect to end the file.
fn plan_extension(source: &Source) -> Result<(Option<u64>, Option<Vec<NewMessage>>)> {
    let Some(address) = source.superblock.extension else { return Ok((None, None)) };
    let header = read_header(source, address)?;
    let old = carry_over(&header)?;
    let file_space = FileSpaceInfo::of(&header)?;
    let mut new: Vec<_> = old.iter().filter(|message| message.kind != kind::CACHE_IMAGE).cloned().collect();
    if let Some(file_space) = &file_space
        && let Some(message) = new.iter_mut().find(|message| message.kind == kind::FILE_SPACE)
    {
        message.data = file_space.without_managers(source.sizes())?.data;
    }
    Ok((file_space.and_then(|file_space| file_space.page_size()), (new != old).then_some(new)))
}
