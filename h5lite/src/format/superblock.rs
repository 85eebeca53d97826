//! The superblock (II.A), where a file starts. It gives the widths of all later addresses and lengths,
//! and leads to the root group.

use binrw::binrw;

use super::fields::{Address, DefinedAddress, Version};
use super::symbol_table::SymbolTableEntry;
use super::{Builder, Cursor, Sizes};
use crate::error::Result;

pub(crate) const SIGNATURE: &[u8; 8] = b"\x89HDF\r\n\x1a\n";

/// Enough for the largest superblock.
pub(crate) const MAX_SIZE: usize = 256;

/// The File Consistency Flags, which a writer sets while it has the file open.
const OPEN_FOR_WRITING: u8 = 0b001;
const OPEN_FOR_SWMR_WRITING: u8 = 0b100;

/// What follows the signature in a superblock of version 0 or 1.
#[binrw]
#[derive(Clone, Debug, PartialEq)]
pub(super) struct OldSuperblock {
    version: u8,
    /// This and the next two versions have always been zero.
    free_space_storage_version: u8,
    #[brw(pad_after = 1)]
    root_entry_version: u8,
    shared_header_message_version: u8,
    #[brw(pad_after = 1)]
    sizes: Sizes,
    group_leaf_node_k: u16,
    group_internal_node_k: u16,
    file_consistency_flags: u32,
    #[br(if(version == 1, BTreeK::DEFAULT.chunk))]
    #[bw(if(*version == 1))]
    indexed_storage_internal_node_k: u16,
    #[br(if(version == 1))]
    #[bw(if(*version == 1))]
    reserved: u16,
    /// Where the superblock lay when it was written.
    #[brw(args(sizes.to_owned()))]
    base_address: DefinedAddress,
    /// Always undefined.
    #[brw(args(sizes.to_owned()))]
    free_space_info_address: Address,
    /// Unlike other addresses, this counts from the start of the file.
    #[brw(args(sizes.to_owned()))]
    end_of_file_address: Address,
    #[brw(args(sizes.to_owned()))]
    driver_information_block_address: Address,
    #[brw(args(sizes.to_owned()))]
    root_group_entry: SymbolTableEntry,
}

/// What follows the signature in a superblock of version 2 or 3. A checksum comes after it.
#[binrw]
#[derive(Clone, Debug, PartialEq)]
pub(super) struct NewSuperblock {
    version: u8,
    sizes: Sizes,
    file_consistency_flags: u8,
    #[brw(args(sizes.to_owned()))]
    base_address: DefinedAddress,
    #[brw(args(sizes.to_owned()))]
    extension_address: Address,
    #[brw(args(sizes.to_owned()))]
    end_of_file_address: Address,
    #[brw(args(sizes.to_owned()))]
    root_group_address: Address,
}

/// What a superblock of any version says.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Superblock {
    pub(crate) version: u8,
    pub(crate) sizes: Sizes,
    /// Where it lies in the file, which is after any user block. Every address counts from here.
    pub(crate) base: u64,
    /// The first address that is not in use.
    pub(crate) end: u64,
    /// The address of the root group's object header.
    pub(crate) root: u64,
    /// The address of an object header with more settings (II.C).
    pub(crate) extension: Option<u64>,
    /// Whether a driver that spreads the data over several files left its settings (II.B).
    pub(crate) has_driver_block: bool,
    /// Whether a writer has set its mark and not taken it back.
    pub(crate) is_marked_open: bool,
    /// Whether that writer works in libhdf5's SWMR mode, in which it holds no lock.
    pub(crate) is_marked_swmr: bool,
    /// From version 2 on these stand in the extension, and whoever reads that fills them in.
    pub(crate) btree_k: BTreeK,
}

/// The B-tree 'K' Values message (IV.A.2.t). A node has room for twice K children.
#[binrw]
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BTreeK {
    version: Version<0>,
    /// Indexed Storage Internal Node K, for the version-1 B-trees of chunks.
    pub(crate) chunk: u16,
    /// Group Internal Node K, for those of old-style groups.
    group: u16,
    /// Group Leaf Node K, for symbol table nodes.
    group_leaf: u16,
}

impl BTreeK {
    pub(crate) const DEFAULT: Self = Self { version: Version, chunk: 32, group: 16, group_leaf: 4 };

    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        c.declared(())
    }

    pub(crate) fn encode(self) -> Result<Vec<u8>> {
        Builder::new(Sizes::USUAL).declared(&self, ()).finish()
    }
}

impl Superblock {
    /// Decodes the superblock whose signature was found at `base`.
    pub(crate) fn decode(bytes: &[u8], base: u64) -> Result<Self> {
        let mut c = Cursor::new(bytes, base, Sizes::USUAL, "superblock");
        c.skip(SIGNATURE.len())?;
        let version = c.clone().version(0..=3)?;
        if version < 2 { Self::decode_old(&mut c, base) } else { Self::decode_new(&mut c, base) }
    }

    fn decode_old(c: &mut Cursor, base: u64) -> Result<Self> {
        let old: OldSuperblock = c.declared(())?;
        Ok(Self {
            version: old.version,
            sizes: old.sizes,
            base,
            end: end_from_base(old.end_of_file_address, old.base_address),
            root: expect_root(c, old.root_group_entry.object_header_address)?,
            extension: None,
            has_driver_block: old.driver_information_block_address.0.is_some(),
            // Early releases left the two lowest bits set in files that they had closed properly. So
            // only the lowest bit by itself is a mark.
            is_marked_open: old.file_consistency_flags == u32::from(OPEN_FOR_WRITING),
            is_marked_swmr: false,
            btree_k: BTreeK {
                version: Version,
                chunk: old.indexed_storage_internal_node_k,
                group: old.group_internal_node_k,
                group_leaf: old.group_leaf_node_k,
            },
        })
    }

    fn decode_new(c: &mut Cursor, base: u64) -> Result<Self> {
        let new: NewSuperblock = c.declared(())?;
        c.checksum()?;
        let flags = new.file_consistency_flags;
        Ok(Self {
            version: new.version,
            sizes: new.sizes,
            base,
            end: end_from_base(new.end_of_file_address, new.base_address),
            root: expect_root(c, new.root_group_address)?,
            extension: new.extension_address.0,
            has_driver_block: false,
            is_marked_open: flags & (OPEN_FOR_WRITING | OPEN_FOR_SWMR_WRITING) != 0,
            is_marked_swmr: new.version >= 3 && flags & OPEN_FOR_SWMR_WRITING != 0,
            btree_k: BTreeK::DEFAULT,
        })
    }

    /// Encodes it without a writer's mark.
    ///
    /// The root must be a new-style group. For an old-style one, versions 0 and 1 would also cache the
    /// addresses of its B-tree and its heap here.
    pub(crate) fn encode(&self) -> Result<Vec<u8>> {
        let base_address = DefinedAddress(self.base);
        let end_of_file_address = Address(Some(self.base + self.end));
        let mut b = Builder::new(self.sizes);
        b.bytes(SIGNATURE);
        if self.version >= 2 {
            let new = NewSuperblock {
                version: self.version,
                sizes: self.sizes,
                file_consistency_flags: 0,
                base_address,
                extension_address: Address(self.extension),
                end_of_file_address,
                root_group_address: Address(Some(self.root)),
            };
            return b.declared(&new, ()).checksum().finish();
        }
        let old = OldSuperblock {
            version: self.version,
            free_space_storage_version: 0,
            root_entry_version: 0,
            shared_header_message_version: 0,
            sizes: self.sizes,
            group_leaf_node_k: self.btree_k.group_leaf,
            group_internal_node_k: self.btree_k.group,
            file_consistency_flags: 0,
            indexed_storage_internal_node_k: self.btree_k.chunk,
            reserved: 0,
            base_address,
            free_space_info_address: Address(None),
            end_of_file_address,
            driver_information_block_address: Address(None),
            root_group_entry: SymbolTableEntry::of_object(self.root),
        };
        b.declared(&old, ()).finish()
    }
}

/// A user block may have been added or removed since the superblock was written. Both of these
/// addresses are then stale, but their difference is still right.
fn end_from_base(end_of_file: Address, stored_base: DefinedAddress) -> u64 {
    end_of_file.0.unwrap_or(0).saturating_sub(stored_base.0)
}

fn expect_root(c: &Cursor, address: Address) -> Result<u64> {
    address.0.ok_or_else(|| c.corrupt("it names no root group"))
}
