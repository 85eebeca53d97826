//! A copy holds what its original holds, however it is stored.

use std::collections::BTreeSet;

use h5lite::{Compression, CopyOptions, File, Finding, Layout, Reference, Severity, WriteOptions};

use crate::new_file;
use h5lite_testing::fixtures::{dataset, fixtures, open};

fn copy(source: &File, from: &str, to: &str, options: &CopyOptions) -> (File, Vec<Finding>) {
    let (mut writer, memory) = new_file();
    let findings = writer.copy(&source.object(from).unwrap(), to, options).unwrap();
    writer.close().unwrap();
    (File::from_bytes(memory.to_vec()).unwrap(), findings)
}

#[test]
fn every_fixture_repacks_to_the_same_digest() {
    let recompressed = CopyOptions::new().compression(Compression::Zstd(1));
    let rechunked =
        CopyOptions::new().compression(Compression::Lz4).chunks(&[50]).chunks(&[3, 5]).chunks(&[2, 1, 3]);
    for name in fixtures("") {
        let original = open(&name);
        for options in [&CopyOptions::new(), &recompressed, &rechunked] {
            let folder = tempfile::tempdir().unwrap();
            let mut writer = WriteOptions::new().create(folder.path().join("copy.h5")).unwrap();
            let findings = writer.copy(&original, "/", options).unwrap();
            writer.commit().unwrap();
            let losses = findings.iter().filter(|finding| finding.severity == Severity::Error);
            let losses: BTreeSet<_> = losses.map(|finding| (finding.code, finding.object.as_str())).collect();
            let expected = match name.as_str() {
                "external_storage_newest.h5" | "external_storage_oldest.h5" => {
                    Some(("lost-source", "/short_file"))
                }
                "virtual_missing.h5" => Some(("lost-source", "/data")),
                _ => None,
            };
            assert_eq!(losses, BTreeSet::from_iter(expected), "{name}");
            let differences: Vec<_> = original.diff(&writer.snapshot().unwrap(), None).collect();
            assert!(
                differences.iter().all(|difference| difference.object == "/unknown"),
                "{name}: {differences:?}"
            );
        }
    }
}

#[test]
fn what_was_never_written_stays_so() {
    let options = CopyOptions::new().compression(Compression::Deflate(4));
    let (file, _) =
        copy(&open("index_extensible_array_v110.h5"), "sparse_and_paged_plain", "sparse", &options);
    let (original, copy) = (
        dataset("index_extensible_array_v110.h5", "sparse_and_paged_plain"),
        file.dataset("sparse").unwrap(),
    );
    assert_eq!(copy.storage_size().unwrap().chunks, original.storage_size().unwrap().chunks);
    assert!(copy.filters().iter().map(|filter| filter.name()).eq(["shuffle", "deflate"]));
    assert_eq!((copy.max_shape(), copy.fill_value::<u16>().unwrap()), (&[None][..], 65535));
}

#[test]
fn references_follow_the_copy_or_are_reported() {
    let source = open("references_old_newest.h5");
    let (file, findings) = copy(&source, "/", "deep/down", &CopyOptions::new());
    let paths: Vec<_> = file.dataset("deep/down/objects").unwrap().read::<Reference>().unwrap();
    assert_eq!(file.path_of(&paths[2]).unwrap(), "/deep/down/grid");
    assert!(findings.iter().map(|finding| &finding.object).eq(["/dangling"]));

    let (file, findings) = copy(&source, "objects", "alone", &CopyOptions::new());
    assert_eq!(file.dataset("alone").unwrap().read::<Reference>().unwrap(), vec![Reference::default(); 4]);
    assert!(
        findings
            .iter()
            .map(|finding| (finding.severity, finding.code))
            .eq([(Severity::Error, "outside-reference")])
    );
}

#[test]
fn a_filter_that_cannot_be_encoded_is_reported() {
    let (file, findings) = copy(&open("filter_nbit.h5"), "/", "/", &CopyOptions::new().chunks(&[7]));
    assert!(
        findings.iter().any(|finding| (finding.severity, finding.code) == (Severity::Error, "filter-lost"))
    );
    assert_eq!(open("filter_nbit.h5").diff(&file, None).count(), 0);
}

#[test]
fn mappings_are_kept_on_request() {
    let source = open("virtual_newest.h5");
    let layout = |keep| {
        copy(&source, "strided", "copy", &CopyOptions::new().keep_virtual(keep))
            .0
            .dataset("copy")
            .unwrap()
            .layout()
    };
    assert_eq!(
        (layout(true), layout(false)),
        (source.dataset("strided").unwrap().layout(), Layout::Contiguous)
    );
}

#[test]
fn short_addresses_take_copies_too() {
    let (mut writer, _) = crate::edit_fixture("offsets_4_lengths_4_newest.h5");
    let source = open("composites_newest.h5");
    writer.copy(&source, "copy", &CopyOptions::new()).and_then(|_| writer.commit()).unwrap();
    let (back, _) = copy(&writer.snapshot().unwrap(), "copy", "/", &CopyOptions::new());
    assert_eq!(source.diff(&back, None).collect::<Vec<_>>(), []);
}
