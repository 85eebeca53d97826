//! Paths, links, and the files that they may lead to.

use std::fs;

use h5lite::{EntryKind, ErrorKind, File, Limits, LinkTarget, OpenOptions};

use h5lite_testing::fixtures::{datasets, failure, fixture, open};

#[test]
fn paths_pass_through_every_kind_of_link() {
    for name in ["links.h5", "links_oldest.h5"] {
        let file = open(name);
        let read = |path: &str| file.dataset(path).and_then(|dataset| dataset.read::<i32>());
        for path in ["hard", "soft", "soft_chain", "//group/./hard_cycle/group/relative"] {
            assert_eq!(read(path).unwrap(), [1, 2, 3, 4], "{path}");
        }
        assert_eq!(read("external_group/data").unwrap(), [10, 20, 30, 40]);
        assert_eq!(file.group("group").unwrap().dataset("/hard").unwrap().path(), "/hard");
        for path in ["dangling", "external_dangling", "external_missing_file", "hard/below", "absent"] {
            assert_eq!(failure(read(path)), ErrorKind::NotFound, "{path}");
        }
        assert_eq!(failure(read("soft_cycle_a")), ErrorKind::Limit);
        assert_eq!(failure(read("external_cycle")), ErrorKind::Limit);
        assert_eq!(failure(read("group")), ErrorKind::InvalidInput);
        assert_eq!(file.link("soft_group").unwrap().unwrap().target(), LinkTarget::Soft("group".into()));
    }
}

#[test]
fn the_limit_on_hops_can_be_set() {
    let mut limits = Limits::default();
    limits.link_hops = 2;
    let file = OpenOptions::new().limits(limits).open(fixture("links.h5")).unwrap();
    assert!(file.object("soft").is_ok());
    assert!(file.object("soft_chain").unwrap_err().to_string().contains("link_hops"));
}

#[test]
fn every_listed_name_is_found_and_no_other() {
    for name in ["groups_oldest.h5", "groups_newest.h5"] {
        let group = open(name).group("very_large").unwrap();
        assert_eq!(group.links().unwrap().len(), 1300);
        assert!((0..1400).all(|number| group.link(number.to_string()).unwrap().is_some() == (number < 1300)));
        assert!(["", "!", "00", "zzz"].iter().all(|name| group.link(name).unwrap().is_none()));
    }
    assert!(open("names_oldest.h5").object(b"group/caf\xe9").is_ok());
}

#[test]
fn one_name_is_found_without_the_whole_group() {
    let file = open("groups_oldest.h5");
    let group = file.group("very_large").unwrap();
    let before = file.bytes_read();
    group.link("777").unwrap().unwrap();
    let one = file.bytes_read() - before;
    group.links().unwrap();
    assert!(one * 2 < file.bytes_read() - before);
}

#[test]
fn creation_order_is_kept() {
    for (path, names) in [("compact", "dcba"), ("dense", "tsrqponmlkjihgfedcba")] {
        let group = open("creation_order.h5").group(path).unwrap();
        let links = group.links_in_creation_order().unwrap();
        assert_eq!(links.iter().map(|link| link.name()).collect::<String>(), names);
        let attributes = group.attrs_in_creation_order().into_iter();
        assert_eq!(
            attributes.map(|attribute| attribute.unwrap().name().into_owned()).collect::<String>(),
            names
        );
    }
}

#[test]
fn a_walk_names_the_first_path_of_a_repeat() {
    let walk = open("links.h5").group("group").unwrap().walk().map(Result::unwrap);
    let repeats = walk.filter_map(|entry| match entry.kind() {
        EntryKind::Repeat(first) => Some(format!("{} = {first}", entry.path())),
        _ => None,
    });
    assert!(repeats.eq(["/group/hard_cycle/group = /group", "/group/hard_cycle/hard = /group/data"]));
}

/// The name of a raw file is replaced by one of the same length, which no checksum covers.
#[test]
fn other_folders_are_opened_only_when_allowed() {
    let (old, new) = ("external_storage_oldest_short.raw", "../ernal_storage_oldest_short.raw");
    let mut bytes = fs::read(fixture("external_storage_oldest.h5")).unwrap();
    let start = bytes.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
    bytes[start..][..new.len()].copy_from_slice(new.as_bytes());
    let root = tempfile::tempdir().unwrap();
    let inner = root.path().join("inner");
    fs::create_dir(&inner).unwrap();
    fs::write(inner.join("file.h5"), bytes).unwrap();
    fs::copy(fixture(old), inner.join(new)).unwrap();

    let read = |file: File| {
        let names_it = |dataset: &h5lite::Dataset| format!("{:?}", dataset.layout()).contains("short");
        datasets(&file).into_iter().find(names_it).unwrap().read_bytes()
    };
    assert_eq!(failure(read(File::open(inner.join("file.h5")).unwrap())), ErrorKind::Denied);
    let allowed = OpenOptions::new().allow_folder(root.path()).open(inner.join("file.h5")).unwrap();
    assert_eq!(read(allowed).unwrap(), read(open("external_storage_oldest.h5")).unwrap());
}

#[cfg(unix)]
#[test]
fn a_symbolic_link_does_not_lead_out_of_the_folder() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(fixture("virtual_newest.h5"), folder.path().join("virtual.h5")).unwrap();
    std::os::unix::fs::symlink(fixture("virtual_source.h5"), folder.path().join("virtual_source.h5"))
        .unwrap();
    let file = File::open(folder.path().join("virtual.h5")).unwrap();
    assert_eq!(failure(file.dataset("strided").unwrap().read::<i32>()), ErrorKind::Denied);
}
