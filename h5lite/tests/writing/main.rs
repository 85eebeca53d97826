//! Writes and edits files. `conformance/run` has libhdf5 judge the same kinds of work.

mod copies;
mod costs;
mod crashes;
mod model;
mod power_cut;
mod refusals;
#[path = "../support/mod.rs"]
mod support;
mod values;

use h5lite::{DigestLine, File, MemoryFile, WriteOptions, Writer};
use support::Random;

fn new_file() -> (Writer, MemoryFile) {
    let memory = MemoryFile::new();
    (WriteOptions::new().create_in(memory.clone()).unwrap(), memory)
}

fn edit(bytes: Vec<u8>) -> (Writer, MemoryFile) {
    let memory = MemoryFile::from(bytes);
    (WriteOptions::new().open_in(memory.clone()).unwrap(), memory)
}

fn edit_fixture(name: &str) -> (Writer, MemoryFile) {
    edit(std::fs::read(support::fixture(name)).unwrap())
}

fn digest_of(bytes: Vec<u8>) -> Vec<DigestLine> {
    File::from_bytes(bytes).unwrap().digest().collect()
}

#[test]
fn every_commit_of_random_operations_is_the_model() {
    let mut random = Random(1);
    for _ in 0..256 {
        model::play_bytes(&Vec::from_iter((0..random.below(640)).map(|_| random.below(256) as u8)));
    }
}
