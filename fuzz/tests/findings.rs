//! Every input that once made a target fail.

use std::fs;
use std::path::Path;
use std::process::Command;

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
