//! Every input that once made a target fail.

use std::fs;
use std::path::Path;
use std::process::Command;

use labarc_fuzz::checksums::{mended, wrong_checksums};

#[test]
fn past_findings_stay_fixed() {
    let findings = Path::new(env!("CARGO_MANIFEST_DIR")).join("findings");
    let mut replayed = 0;
    for folder in fs::read_dir(findings).unwrap().map(Result::unwrap).filter(|it| it.path().is_dir()) {
        for input in fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path()) {
            // With 2 GiB of addresses, so that a vast allocation fails even where it is never touched.
            let mut command = Command::new("sh");
            command.args(["-c", r#"ulimit -v 2097152; exec "$@""#, "sh", env!("CARGO_BIN_EXE_replay")]);
            let output =
                command.arg(folder.file_name()).arg(&input).env("RAYON_NUM_THREADS", "2").output().unwrap();
            let errors = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success() && !errors.contains("labarc has failed"), "{input:?}: {errors}");
            replayed += 1;
        }
    }
    assert!(replayed > 0);
}

/// A replay that a checksum stops would pass without reaching its fault.
#[test]
fn no_checksum_keeps_a_replay_from_its_fault() {
    let has_wrong_checksum = |bytes: &[u8]| match h5lite::File::from_bytes(bytes.to_vec()) {
        Ok(file) => file.verify().iter().any(|finding| finding.code == "checksum"),
        Err(error) => error.kind() == h5lite::ErrorKind::Checksum,
    };
    let mut damaged = fs::read(h5lite_testing::fixtures::fixture("creation_order.h5")).unwrap();
    let headers: Vec<_> = (0..damaged.len()).filter(|&at| damaged[at..].starts_with(b"BTHD")).collect();
    for start in headers {
        // This is the split percentage, which nothing reads.
        damaged[start + 14] ^= 1;
    }
    assert!(has_wrong_checksum(&damaged));
    assert!(!has_wrong_checksum(&mended(&damaged)));

    let findings = Path::new(env!("CARGO_MANIFEST_DIR")).join("findings");
    for target in ["read", "edit", "events"] {
        for input in fs::read_dir(findings.join(target)).unwrap().map(|entry| entry.unwrap().path()) {
            let left = wrong_checksums(&mended(&fs::read(&input).unwrap()));
            assert!(left.is_empty(), "{input:?}: {left:?}");
        }
    }
}
