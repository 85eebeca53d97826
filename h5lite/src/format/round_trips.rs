//! Whatever is encoded decodes to the same again, with addresses and lengths of every width.

use std::fmt::Debug;

use binrw::{BinRead, BinWrite};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::btree1::{self, ChunkKey};
use super::global_heap::{Collection, OpenCollection};
use super::message::dataspace::Dataspace;
use super::message::dense_info::{DenseInfo, DenseStorage, Members};
use super::message::fill::Fill;
use super::message::layout::{Chunking, IndexKind, LayoutMessage};
use super::message::link::{LinkMessage, Target};
use super::message::pipeline::{self, FilterSpec};
use super::message::{dense_info, external, file_space};
use super::object_header::{NewMessage, ObjectHeader, Prefix, Settings};
use super::superblock::{BTreeK, Superblock};
use super::*;

fn sizes() -> impl Strategy<Value = Sizes> {
    (select(&Sizes::WIDTHS[..]), select(&Sizes::WIDTHS[..]))
        .prop_map(|(offset, length)| Sizes { offset, length })
}

/// Cuts a number down to what a field holds, short of the value that means "undefined".
fn fit(number: u64, width: usize) -> u64 {
    number % all_ones(width)
}

fn name() -> impl Strategy<Value = Vec<u8>> {
    vec(1..=u8::MAX, 1..300)
}

fn block(bytes: Vec<u8>, sizes: Sizes) -> Block {
    Block { bytes, origin: 0, sizes }
}

/// Makes a structure from `start` and random bytes, and takes it through `sizes`.
///
/// Any bytes are valid numbers only up to a width of eight, so it is made with no wider ones.
fn assert_round_trips<T, A>(start: &[u8], noise: &[u8], sizes: Sizes, arguments: impl Fn(Sizes) -> A)
where
    T: for<'a> BinRead<Args<'a> = A> + for<'a> BinWrite<Args<'a> = A> + PartialEq + Debug,
{
    let narrow = Sizes { offset: sizes.offset.min(8), length: sizes.length.min(8) };
    let structure: T = block([start, noise].concat(), narrow).cursor("").declared(arguments(narrow)).unwrap();
    let encoded = block(Builder::new(sizes).declared(&structure, arguments(sizes)).finish().unwrap(), sizes);
    let mut c = encoded.cursor("");
    assert_eq!(c.declared::<T>(arguments(sizes)).unwrap(), structure);
    assert!(c.rest().is_empty());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn declared_structures(sizes in sizes(), noise in vec(0..u8::MAX, 200), width in 1..=8usize, version in 0..=1u8) {
        let by_sizes = |sizes| (sizes,);
        let with_width = |sizes| (sizes, width);
        assert_round_trips::<btree1::NodePrefix, _>(b"TREE", &noise, sizes, by_sizes);
        assert_round_trips::<btree2::BTree2Header, _>(b"BTHD\0", &noise, sizes, by_sizes);
        assert_round_trips::<cache_image::ImageHeader, _>(b"MDCI\0", &noise, sizes, by_sizes);
        assert_round_trips::<cache_image::ImageEntry, _>(b"", &noise, sizes, by_sizes);
        assert_round_trips::<dense_info::DenseInfoMessage, _>(b"\0", &noise, sizes, with_width);
        assert_round_trips::<extensible_array::ExtensibleArrayHeader, _>(b"EAHD\0", &noise, sizes, by_sizes);
        assert_round_trips::<external::ExternalFilesMessage, _>(b"\x01", &noise, sizes, by_sizes);
        assert_round_trips::<external::ExternalFileSlot, _>(b"", &noise, sizes, by_sizes);
        assert_round_trips::<file_space::FileSpaceSettings, _>(&[version], &noise, sizes, by_sizes);
        assert_round_trips::<fixed_array::FixedArrayHeader, _>(b"FAHD\0", &noise, sizes, by_sizes);
        assert_round_trips::<fixed_array::ArrayBlockPrefix, _>(b"\0", &noise, sizes, by_sizes);
        assert_round_trips::<fractal_heap::FractalHeapHeader, _>(b"FRHP\0", &noise, sizes, by_sizes);
        assert_round_trips::<fractal_heap::BlockPrefix, _>(b"\0", &noise, sizes, with_width);
        assert_round_trips::<free_space::FreeSpaceHeader, _>(b"FSHD", &noise, sizes, by_sizes);
        assert_round_trips::<global_heap::CollectionHeader, _>(b"GCOL\x01", &noise, sizes, by_sizes);
        assert_round_trips::<local_heap::LocalHeapHeader, _>(b"HEAP\0", &noise, sizes, by_sizes);
        assert_round_trips::<shared_table::TableMessage, _>(b"\0", &noise, sizes, by_sizes);
        assert_round_trips::<shared_table::IndexHeader, _>(b"\0", &noise, sizes, by_sizes);
        assert_round_trips::<symbol_table::SymbolTableNode, _>(b"SNOD\x01", &noise, sizes, |_| ());
        assert_round_trips::<symbol_table::SymbolTableEntry, _>(b"", &noise, sizes, by_sizes);
        assert_round_trips::<BTreeK, _>(b"\0", &noise, sizes, |_| ());
    }

    #[test]
    fn a_number_that_does_not_fit_is_refused(width in select(&[2usize, 4][..]), excess in 0..1000u64) {
        let sizes = Sizes { offset: width, length: width };
        let address = fields::Address(Some(all_ones(width) + excess));
        let length = fields::Length(all_ones(width) + excess + 1);
        prop_assert!(Builder::new(sizes).declared(&address, (sizes,)).finish().is_err());
        prop_assert!(Builder::new(sizes).declared(&length, (sizes,)).finish().is_err());
    }

    #[test]
    fn superblocks(sizes in sizes(), version in 0..=3u8, base in select(&[0u64, 512][..]), end: u64, root: u64, extension: Option<u64>, chunk_k: u16) {
        let mut btree_k = BTreeK::DEFAULT;
        if version == 1 {
            btree_k.chunk = chunk_k;
        }
        let superblock = Superblock {
            version,
            sizes,
            base,
            end: fit(end, sizes.offset).saturating_sub(base),
            root: fit(root, sizes.offset),
            extension: extension.filter(|_| version >= 2).map(|address| fit(address, sizes.offset)),
            has_driver_block: false,
            is_marked_open: false,
            is_marked_swmr: false,
            btree_k,
        };
        prop_assert_eq!(Superblock::decode(&superblock.encode()?, base)?, superblock);
    }

    #[test]
    fn dataspaces(sizes in sizes(), axes in vec((0..200u64, any::<Option<u8>>()), 0..8), is_null: bool) {
        let shape: Vec<_> = axes.iter().map(|&(length, _)| length).collect();
        let max_shape: Vec<_> = axes.iter().map(|&(length, room)| room.map(|room| length + u64::from(room))).collect();
        let dataspace = if is_null { Dataspace::NULL } else { Dataspace::simple(&shape, &max_shape)? };
        prop_assert_eq!(Dataspace::decode(&mut block(dataspace.encode(sizes)?, sizes).cursor(""))?, dataspace);
    }

    #[test]
    fn links(sizes in sizes(), names in [name(), name(), name()], kind in 0..4, address: u64, order: Option<u64>, is_utf8: bool) {
        let [name, file, path] = names;
        let target = match kind {
            0 => Target::Hard(fit(address, sizes.offset)),
            1 => Target::Soft(path),
            2 => Target::External { file, path },
            _ => Target::UserDefined { kind: 200, data: file },
        };
        let link = LinkMessage { name, target, order, is_utf8 };
        prop_assert_eq!(LinkMessage::decode(&mut block(link.encode(sizes)?, sizes).cursor(""))?, link);
    }

    #[test]
    fn dense_infos(sizes in sizes(), members in select(&[Members::Links, Members::Attributes][..]), order: Option<u16>, indexes_order: bool, addresses: Option<[u64; 3]>) {
        let storage = addresses.map(|addresses| {
            let [heap, name_index, order_index] = addresses.map(|address| fit(address, sizes.offset));
            DenseStorage { heap, name_index, order_index: indexes_order.then_some(order_index) }
        });
        let info = DenseInfo { next_order: order.map(u64::from), indexes_order, storage };
        prop_assert_eq!(members.decode_info(&mut block(members.encode_info(info, sizes)?, sizes).cursor(""))?, info);
    }

    #[test]
    fn fill_values(value in proptest::option::of(vec(any::<u8>(), 1..50)), allocation_time in 0..4u8, write_time in 0..4u8) {
        let mut fill = Fill::new(value);
        fill.allocation_time = allocation_time;
        fill.write_time = write_time;
        prop_assert_eq!(Fill::decode(&mut block(fill.encode()?, Sizes::USUAL).cursor(""))?, fill);
    }

    #[test]
    fn chunked_layouts(sizes in sizes(), shape in vec(1..1u64 << 32, 1..=MAX_RANK), element_size in 1..1u64 << 32, address: Option<u64>) {
        let address = address.map(|address| fit(address, sizes.offset));
        let chunking = Chunking { shape, element_size, index: IndexKind::BTree1, address, has_unfiltered_edges: false };
        let encoded = block(LayoutMessage::Chunked(chunking.clone()).encode(sizes)?, sizes);
        let decoded = LayoutMessage::decode(&mut encoded.cursor(""))?;
        prop_assert!(matches!(decoded, LayoutMessage::Chunked(decoded) if decoded == chunking));
    }

    #[test]
    fn pipelines(filters in vec((any::<u16>(), vec(any::<u32>(), 0..9), "[a-z]{0,9}", any::<bool>()), 0..=32)) {
        let filters: Vec<_> = filters.into_iter().map(|(id, parameters, name, is_optional)| {
            FilterSpec { id, parameters, stored_name: if id < 256 { String::new() } else { name }, is_optional }
        }).collect();
        prop_assert_eq!(pipeline::decode(&mut block(pipeline::encode(&filters)?, Sizes::USUAL).cursor(""))?, filters);
    }

    #[test]
    fn object_headers(sizes in sizes(), tracks_order: bool, messages in vec((1..16u16, 0..0x80u8, any::<u16>(), vec(any::<u8>(), 0..300)), 0..9)) {
        let messages: Vec<_> = messages.into_iter().map(|(kind, flags, order, data)| {
            NewMessage { kind, flags, order: if tracks_order { order } else { 0 }, data }
        }).collect();
        let encoded = block(Settings::tracking_order(tracks_order).encode(&messages, sizes)?, sizes);
        let prefix = Prefix::decode(&encoded)?;
        prop_assert_eq!(prefix.block_size, encoded.bytes.len() as u64);
        let mut header = ObjectHeader::new(prefix, sizes);
        header.add_block(encoded, &mut Vec::new())?;
        let decoded: Vec<_> = header.messages.iter().map(|found| {
            NewMessage { kind: found.kind, flags: found.flags, order: found.order, data: header.data(found).rest().to_vec() }
        }).collect();
        prop_assert!(decoded == messages);
    }

    #[test]
    fn global_heap_collections(sizes in sizes(), objects in vec(vec(any::<u8>(), 0..100), 0..20)) {
        let mut open = OpenCollection::new(8, OpenCollection::MIN_SIZE, sizes);
        let ids: Vec<_> = objects.iter().map(|object| open.add(object).unwrap()).collect();
        let encoded = block(open.encode()?, sizes);
        prop_assert_eq!(Collection::decode_size(&encoded)?, encoded.bytes.len() as u64);
        let collection = Collection::decode(encoded)?;
        for (id, object) in ids.iter().zip(&objects) {
            prop_assert_eq!(collection.object(id.index)?.rest(), object);
        }
    }

    #[test]
    fn nodes_of_chunk_trees(sizes in sizes(), level: u8, children in vec(any::<([u64; 2], u32, u32, u64)>(), 0..=8)) {
        let keys: Vec<_> = children.iter().map(|&(start, size, skipped_filters, _)| ChunkKey { start: start.to_vec(), size: size.into(), skipped_filters }).collect();
        let children: Vec<_> = keys.iter().zip(children.iter().map(|child| fit(child.3, sizes.offset))).collect();
        let block = block(btree1::encode_chunk_node(level, &children, &[3, 5], 8, sizes)?, sizes);
        let kind = btree1::Kind::chunks(2, sizes);
        prop_assert_eq!(kind.decode_prefix(&block)?, (level, children.len()));
        let node = btree1::Node { kind, level, children: children.len(), block };
        for (index, &(key, address)) in children.iter().enumerate() {
            prop_assert_eq!((&node.chunk_key(index, 2)?, node.child(index)?), (key, address));
        }
    }

    #[test]
    fn nodes_of_version_2_trees(sizes in sizes(), depth in 1..4usize, records in vec(vec(any::<u8>(), 11), 0..5), address: u64) {
        let mut header = btree2::Header::new(btree2::kind::LINK_NAME, 11, sizes);
        let child = btree2::Child { address: fit(address, sizes.offset), records: 3, total: if depth == 1 { 3 } else { 40 } };
        header.depth = depth;
        header.root = Some(child);
        let decoded = btree2::Header::decode(&block(header.encode()?, sizes), header.kind)?;
        prop_assert_eq!((decoded.depth, decoded.root), (depth, Some(child)));

        let children = vec![child; records.len() + 1];
        let mut encoded = header.encode_node(depth, &records, &children)?;
        encoded.truncate(header.used_size(depth, records.len()) as usize);
        let encoded = block(encoded, sizes);
        let node = decoded.decode_node(&encoded, depth, records.len())?;
        prop_assert_eq!(&node.children, &children);
        for (index, record) in records.iter().enumerate() {
            prop_assert_eq!(node.record(index)?.rest(), record);
        }
    }
}
