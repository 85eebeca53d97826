//! A salvage checks each chunk as far as its filters allow, and keeps what it cannot judge.

use h5lite::{CopyOptions, DatasetSpec, File, Finding};
use h5lite_testing::fixtures::fixture;

use crate::new_file;

const UNKNOWN_FILTER: u16 = 40_000;

fn salvage(bytes: Vec<u8>) -> (File, Vec<Finding>) {
    let (mut writer, memory) = new_file();
    let options = CopyOptions::new().salvage(true);
    let source = File::from_bytes(bytes).unwrap();
    let findings = writer.copy(&source, "/", &options).unwrap();
    writer.close().unwrap();
    (File::from_bytes(memory.to_vec()).unwrap(), findings)
}

fn codes(findings: &[Finding]) -> Vec<(&str, &str)> {
    findings.iter().map(|finding| (finding.code, finding.object.as_str())).collect()
}

#[test]
fn a_checksum_around_an_unknown_filter_is_checked() {
    let sound = [1, 2, 1, 2, 4, 2, 6, 3];
    let damaged = [1, 2, 1, 3, 4, 2, 6, 3];
    let (mut writer, memory) = new_file();
    let spec = DatasetSpec::of::<u8>(&[8]).chunks(&[4]).filter(UNKNOWN_FILTER, &[]).fletcher32(true);
    writer.create_dataset("data", &spec).unwrap();
    writer.write_chunk("data", &[0], &sound, 0).unwrap();
    writer.write_chunk("data", &[4], &damaged, 0).unwrap();
    writer.close().unwrap();

    let (copy, findings) = salvage(memory.to_vec());
    assert_eq!(codes(&findings), [("unchecked-chunks", "/data"), ("lost-elements", "/data")]);
    let data = copy.dataset("data").unwrap();
    assert_eq!(data.read_raw_chunk(&[0]).unwrap().unwrap().1, sound);
    assert!(data.read_raw_chunk(&[4]).unwrap().is_none());
}

#[test]
fn chunks_that_cannot_be_encoded_are_checked_and_kept() {
    for (name, path) in [
        ("filter_blosc2.h5", "/lz4"),
        ("filter_lzo.h5", "/plain"),
        ("filter_vbz.h5", "/v1_i2"),
        ("filter_zfp.h5", "/reversible_f8"),
    ] {
        let mut bytes = std::fs::read(fixture(name)).unwrap();
        let original = File::from_bytes(bytes.clone()).unwrap();
        let (copy, findings) = salvage(bytes.clone());
        assert_eq!((codes(&findings), original.diff(&copy, None).count()), (Vec::new(), 0), "{name}");

        let chunk = original.dataset(path).unwrap().chunk_infos().unwrap().remove(0);
        bytes[chunk.position as usize..][..chunk.size as usize].fill(0xff);
        assert_eq!(codes(&salvage(bytes).1), [("lost-elements", path)], "{name}");
    }
}
