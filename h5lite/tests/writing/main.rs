//! Writes and edits files. `conformance/run` has libhdf5 judge the same kinds of work.

mod copies;
mod costs;
mod crashes;
mod creation;
mod handles;
mod histories;
mod references;
mod refusals;
mod reuse;
mod salvage;
mod values;

use h5lite::{DigestLine, File, MemoryFile, WriteOptions, Writer};
use h5lite_testing::fixtures::fixture;

fn new_file() -> (Writer, MemoryFile) {
    let memory = MemoryFile::new();
    (WriteOptions::new().create_in(memory.clone()).unwrap(), memory)
}

fn edit(bytes: Vec<u8>) -> (Writer, MemoryFile) {
    let memory = MemoryFile::from(bytes);
    (WriteOptions::new().open_in(memory.clone()).unwrap(), memory)
}

fn edit_fixture(name: &str) -> (Writer, MemoryFile) {
    edit(std::fs::read(fixture(name)).unwrap())
}

fn digest_of(bytes: Vec<u8>) -> Vec<DigestLine> {
    File::from_bytes(bytes).unwrap().digest().collect()
}
