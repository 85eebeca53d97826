//! A read of thousands of chunks shares the search of the index among threads, which changes no result.

use h5lite::{Dataset, DatasetSpec, Index, MemoryFile, OpenOptions, Result, WriteOptions};

const ROWS: u64 = 30_000;
const CHUNK_ROWS: u64 = 3;

/// Each element holds its own number, counted from 1. Only the first `written` rows exist.
fn numbered(written: u64) -> Result<Vec<u8>> {
    let file = MemoryFile::new();
    let mut writer = WriteOptions::new().create_in(file.clone())?;
    writer.create_dataset("a", &DatasetSpec::of::<u64>(&[ROWS, 2]).chunks(&[CHUNK_ROWS, 1]))?;
    writer.write_slice("a", ..written, &Vec::from_iter(1..=2 * written))?;
    writer.close()?;
    Ok(file.to_vec())
}

fn on_threads(threads: usize, bytes: &[u8]) -> Result<Dataset> {
    OpenOptions::new().threads(threads).open_bytes(bytes.to_vec())?.dataset("a")
}

#[test]
fn each_element_arrives_in_its_place() -> Result<()> {
    let steps = (Index::slice(Some(1), None, 2), Vec::from_iter((1..ROWS).step_by(2)));
    let rows = Vec::from_iter((0..ROWS).filter(|row| row % 7 < 2));
    let choices = [(Index::from(..), Vec::from_iter(0..ROWS)), steps, (Index::from(rows.clone()), rows)];
    for written in [ROWS, ROWS - 3000] {
        let dataset = on_threads(3, &numbered(written)?)?;
        for (index, rows) in &choices {
            let row = |&row: &u64| if row < written { [2 * row + 1, 2 * row + 2] } else { [0, 0] };
            assert!(dataset.slice(index.clone())?.read::<u64>()?.into_iter().eq(rows.iter().flat_map(row)));
        }
    }
    Ok(())
}

#[test]
fn a_damaged_key_hides_no_chunk_from_a_whole_read() -> Result<()> {
    let mut bytes = numbered(ROWS)?;
    // The root is the one node of level 2. A key holds a size, a mask and three indices, and a child follows.
    let root =
        bytes.windows(6).position(|start| start == b"TREE\x01\x02").expect("the tree has three levels");
    let second_row = root + 24 + (8 + 3 * 8 + 8) + 8;
    // The second child now seems to start where the third does, less one chunk.
    let third_row =
        u64::from_le_bytes(*bytes[second_row + 40..].first_chunk().expect("it has three children"));
    bytes[second_row..][..8].copy_from_slice(&(third_row - CHUNK_ROWS).to_le_bytes());
    assert!(on_threads(8, &bytes)?.read::<u64>()?.into_iter().eq(1..=2 * ROWS));
    Ok(())
}
