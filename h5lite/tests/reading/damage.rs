//! Bad bytes give errors that say where, and cost only what they hit.

use std::cell::Cell;
use std::fs;

use h5lite::{ErrorKind, File, Limit, Limits, OpenOptions, Severity};

use h5lite_testing::fixtures::{failure, fixture, fixtures, open};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::runner;

fn bytes_of(name: &str) -> Vec<u8> {
    fs::read(fixture(name)).unwrap()
}

fn positions(bytes: &[u8], signature: &str) -> Vec<usize> {
    let starts = bytes.windows(4).enumerate().filter(|(_, window)| *window == signature.as_bytes());
    starts.map(|(start, _)| start).collect()
}

#[test]
fn what_is_no_hdf5_is_told_apart() {
    assert_eq!(failure(File::from_bytes([])), ErrorKind::NotHdf5);
    assert_eq!(failure(File::from_bytes([b'x'; 5000])), ErrorKind::NotHdf5);
    assert_eq!(failure(File::from_bytes(bytes_of("superblock_3.h5")[..60].to_vec())), ErrorKind::Truncated);
    assert_eq!(failure(File::open(fixture("absent.h5"))), ErrorKind::NotFound);
    assert_eq!(failure(File::open(fixture(""))), ErrorKind::Io);
}

#[test]
fn every_kind_of_checksum_is_checked() {
    for (name, signatures) in [
        ("creation_order.h5", "OHDR BTHD BTLF FRHP FHDB FSHD FSSE"),
        ("groups_newest.h5", "BTIN FHIB"),
        ("continuations_newest.h5", "OCHK"),
        ("index_fixed_array_v110.h5", "FAHD FADB"),
        ("index_extensible_array_v110.h5", "EAHD EAIB EASB EADB"),
        ("shared_messages_list_newest.h5", "SMTB SMLI"),
    ] {
        for signature in signatures.split(' ') {
            let mut bytes = bytes_of(name);
            positions(&bytes, signature).into_iter().for_each(|start| bytes[start + 11] ^= 1);
            let findings =
                File::from_bytes(bytes).map_or_else(|error| vec![error.into()], |file| file.verify());
            assert!(findings.iter().any(|finding| finding.code == "checksum"), "{signature}: {findings:?}");
        }
    }
}

#[test]
fn a_damaged_header_is_named_and_costs_only_its_object() {
    let sound = open("layouts_newest.h5");
    let address = sound.object("contiguous").unwrap().address();
    let mut bytes = bytes_of("layouts_newest.h5");
    bytes[address as usize + 20] ^= 1;
    let file = File::from_bytes(bytes).unwrap();

    let error = file.dataset("contiguous").unwrap_err();
    assert_eq!(
        (error.kind(), error.object(), error.offset()),
        (ErrorKind::Checksum, Some("/contiguous"), Some(address))
    );
    let changed: Vec<_> =
        file.digest().zip(sound.digest()).filter(|(a, b)| a != b).map(|(line, _)| line.path).collect();
    assert_eq!(changed, ["/contiguous"]);
}

/// A leaf's first key starts with the size of its chunk, here 8 bytes and a checksum, at byte 24.
/// The chunk's address follows at byte 56.
fn filtered_leaves(bytes: &[u8]) -> Vec<usize> {
    let is_filtered_leaf = |&start: &usize| bytes[start + 4..start + 6] == [1, 0] && bytes[start + 24] == 12;
    positions(bytes, "TREE").into_iter().filter(is_filtered_leaf).collect()
}

#[test]
fn verify_lists_each_damaged_chunk() {
    let mut bytes = bytes_of("index_btree_1.h5");
    for start in &filtered_leaves(&bytes)[..3] {
        let chunk = u64::from_le_bytes(bytes[start + 56..][..8].try_into().unwrap());
        bytes[chunk as usize + 1] ^= 0x10;
    }
    let findings = File::from_bytes(bytes).unwrap().verify();
    assert_eq!(findings.len(), 3, "{findings:#?}");
    assert!(
        findings.iter().all(|f| f.object.ends_with("_filtered") && f.message.starts_with("the chunk at ["))
    );
}

#[test]
fn a_file_cut_short_gives_right_values_or_errors() {
    for name in ["superblock_0.h5", "superblock_3.h5", "layouts_oldest.h5"] {
        let bytes = bytes_of(name);
        let sound = open(name).digest().collect::<Vec<_>>();
        let mut complete = 0;
        for length in (0..bytes.len()).step_by(97) {
            let Ok(file) = File::from_bytes(bytes[..length].to_vec()) else { continue };
            assert!(file.verify().iter().any(|f| f.code == "truncated" && f.severity == Severity::Error));
            let has_no_references = |line: &h5lite::DigestLine| line.path != "/references";
            for line in file
                .digest()
                .filter(|line| line.values.is_some() && line.is_complete())
                .filter(has_no_references)
            {
                // If its first link is lost, a dataset is met under the path of a later one.
                let known = sound.iter().find(|known| known.path == line.path).unwrap();
                let first_path = known.target.as_ref().unwrap_or(&known.path);
                let known = sound.iter().find(|known| known.path == *first_path).unwrap();
                assert_eq!(line.values, known.values, "{name} cut at {length}: {}", line.path);
                complete += 1;
            }
        }
        assert!(complete > 0);
    }
}

#[test]
fn an_empty_chunk_beyond_the_end_is_an_error() {
    for address in [0, 5000, 1 << 62]
        .map(|more| bytes_of("index_btree_1.h5").len() as u64 + more)
        .into_iter()
        .chain([u64::MAX - 1])
    {
        let mut bytes = bytes_of("index_btree_1.h5");
        let leaf = filtered_leaves(&bytes)[0];
        bytes[leaf + 24] = 0;
        bytes[leaf + 56..][..8].copy_from_slice(&address.to_le_bytes());
        assert_eq!(File::from_bytes(bytes).unwrap().digest().filter(|line| !line.is_complete()).count(), 1);
    }
}

#[test]
fn limits_refuse_by_name() {
    let with = |change: fn(&mut Limits), name: &str| {
        let mut limits = Limits::default();
        change(&mut limits);
        let file = OpenOptions::new().limits(limits).open(fixture(name)).unwrap();
        file.digest().find_map(|line| line.causes().find_map(h5lite::Error::limit))
    };
    assert_eq!(with(|limits| limits.type_nesting = 2, "composites_newest.h5"), Some(Limit::TypeNesting));
    assert_eq!(with(|limits| limits.chunk_bytes = 4, "filter_deflate_newest.h5"), Some(Limit::ChunkBytes));
    assert_eq!(with(|limits| limits.metadata_bytes = 4500, "strings_newest.h5"), Some(Limit::MetadataBytes));
    assert_eq!(with(|limits| limits.virtual_nesting = 1, "virtual_newest.h5"), Some(Limit::VirtualNesting));
    assert_eq!(
        with(|limits| limits.unwritten_bytes = 4, "fill_values_newest.h5"),
        Some(Limit::UnwrittenBytes)
    );
    assert_eq!(with(|limits| limits.unwritten_bytes = 0, "filter_deflate_newest.h5"), None);
}

/// Old-style metadata has no checksums, so the changes reach the decoders.
#[test]
fn random_damage_never_panics() {
    let mut limits = Limits::default();
    limits.unwritten_bytes = 1 << 20;
    limits.chunk_bytes = 1 << 20;
    let noticed = Cell::new(0);
    for name in fixtures("").iter().filter(|name| name.contains("oldest")) {
        let sound = bytes_of(name);
        let byte = prop_oneof![Just(0), Just(1), Just(0x7f), Just(0xff), any::<u8>()];
        let changes = vec((0..sound.len(), byte), 1..=1 + sound.len() / 1000);
        let outcome = runner(60).run(&changes, |changes| {
            let mut bytes = sound.clone();
            for (position, byte) in changes {
                bytes[position] = byte;
            }
            if let Ok(file) = OpenOptions::new().limits(limits).open_bytes(bytes) {
                let unreadable = file.digest().filter(|line| !line.is_complete()).count();
                noticed.set(noticed.get() + file.verify().len() + unreadable);
            }
            Ok(())
        });
        outcome.unwrap_or_else(|failure| panic!("{name}: {failure}"));
    }
    assert!(noticed.get() > 1000);
}
