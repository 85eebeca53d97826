//! Every fixture holds what libhdf5 says that it holds.

use h5lite::{ErrorKind, File, Filter, OpenOptions, Severity};
use serde_json::Value;

use h5lite_testing::fixtures::{failure, fixture, fixtures, open};

#[test]
fn every_digest_is_that_of_libhdf5() {
    for name in fixtures("") {
        let expected = std::fs::read_to_string(fixture(&name).with_extension("digest.jsonl")).unwrap();
        let expected: Vec<Value> = expected.lines().map(|line| line.parse().unwrap()).collect();
        let found: Vec<_> = open(&name).digest().collect();
        assert_eq!(found.len(), expected.len(), "{name}");
        for (mut line, expected) in found.into_iter().zip(expected) {
            assert_eq!(line.error.take().is_some(), line.path == "/unknown", "{name} {}", line.path);
            assert_eq!(serde_json::to_value(line).unwrap(), expected, "{name}");
        }
    }
}

#[test]
fn sound_files_verify_without_errors() {
    let lacks_something = |name: &str| name == "unknown_filter.h5" || name.starts_with("external_storage");
    for name in fixtures("").into_iter().filter(|name| !lacks_something(name)) {
        let findings = open(&name).verify();
        assert!(
            findings.iter().all(|finding| finding.severity == Severity::Warning),
            "{name}: {findings:#?}"
        );
    }
}

#[test]
fn what_is_doubtful_reads_with_a_warning() {
    for (name, code) in [
        ("left_open.h5", "left-open"),
        ("virtual_missing.h5", "missing-source"),
        ("virtual_conversion.h5", "lossy-source"),
        ("external_storage_newest.h5", "short-external-file"),
    ] {
        let file = open(name);
        assert!(file.digest().all(|line| line.is_complete()), "{name}");
        assert_eq!(file.warnings().first().map(|warning| warning.code), Some(code), "{name}");
    }
    assert_eq!(open("superblock_3.h5").verify(), []);
}

#[test]
fn an_old_superblock_is_marked_open_by_one_bit_alone() {
    for (flags, warnings) in [(0, 0), (1, 1), (3, 0)] {
        let mut bytes = std::fs::read(fixture("superblock_0.h5")).unwrap();
        bytes[20] = flags;
        assert_eq!(File::from_bytes(bytes).unwrap().warnings().len(), warnings);
    }
}

#[test]
fn a_file_in_memory_reads_like_one_on_disk() {
    let file = File::from_bytes(std::fs::read(fixture("user_block_newest.h5")).unwrap()).unwrap();
    assert!(file.user_block_size() >= 512);
    assert!(file.digest().eq(open("user_block_newest.h5").digest()));
}

#[test]
fn an_unknown_filter_is_named_and_can_be_supplied() {
    struct Xor;
    impl Filter for Xor {
        fn decode(&self, _: &[u32], input: &[u8], output: &mut [u8]) -> h5lite::Result<usize> {
            output.iter_mut().zip(input).for_each(|(to, from)| *to = from ^ 0x5a);
            Ok(input.len())
        }
    }
    let without = open("unknown_filter.h5").dataset("unknown").unwrap().read::<i32>();
    assert!(without.clone().unwrap_err().to_string().contains("number 40000"));
    assert_eq!(failure(without), ErrorKind::Unsupported);

    let file = OpenOptions::new().filter(40000, Xor).open(fixture("unknown_filter.h5")).unwrap();
    assert_eq!(file.dataset("unknown").unwrap().read::<i32>().unwrap(), Vec::from_iter(0..100));
}

#[test]
fn handles_can_be_shared_between_threads() {
    let file = open("filter_deflate_newest.h5");
    let alone: Vec<_> = file.digest().collect();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert!(file.digest().eq(alone.clone())));
        }
    });
    fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(h5lite::Dataset, h5lite::Attribute, h5lite::Blocks, h5lite::Walk, h5lite::Error)>();
}
