//! What the works are given. It is what `workloads.py` writes, as reading the results back proves.

use std::array;
use std::collections::BTreeSet;

use anyhow::Result;

pub const CHUNK_ROWS: u64 = 100_000;
/// The shape of small_chunks.h5.
pub const SMALL_CHUNKS: [u64; 2] = [500_000, 16];
pub const TEXT_NAMES: [&str; 3] = ["s0", "s1", "s2"];
pub const NUMBER_NAMES: [&str; 3] = ["f0", "f1", "f2"];

/// The datasets in `entry/hits` of events.h5.
pub struct Columns {
    pub narrow: Vec<(&'static str, Vec<u16>)>,
    pub wide: Vec<(&'static str, Vec<u64>)>,
}

impl Columns {
    pub fn read(
        narrow: impl Fn(&str) -> Result<Vec<u16>>,
        wide: impl Fn(&str) -> Result<Vec<u64>>,
    ) -> Result<Self> {
        Ok(Self {
            narrow: ["x", "y", "tot"]
                .into_iter()
                .map(|name| Ok((name, narrow(name)?)))
                .collect::<Result<_>>()?,
            wide: ["tof", "timestamp"]
                .into_iter()
                .map(|name| Ok((name, wide(name)?)))
                .collect::<Result<_>>()?,
        })
    }
}

/// A group at the top of tree.h5.
pub struct Shelf {
    pub name: String,
    pub leaves: Vec<Leaf>,
}

/// A group with six attributes and the dataset `values`.
pub struct Leaf {
    pub name: String,
    pub texts: [String; 3],
    pub numbers: [f64; 3],
    pub values: [f64; 16],
}

pub fn tree() -> Vec<Shelf> {
    let leaf = |i: usize| Leaf {
        name: format!("{:06}", i % 200),
        texts: array::from_fn(|k| format!("text {i} {k}")),
        numbers: array::from_fn(|k| i as f64 / (k + 1) as f64),
        values: array::from_fn(|k| (i + k) as f64),
    };
    let shelf =
        |n: usize| Shelf { name: format!("{n:06}"), leaves: (n * 200..(n + 1) * 200).map(leaf).collect() };
    (0..100).map(shelf).collect()
}

pub fn strings() -> Vec<String> {
    (0..2_000_000).map(|i| format!("GLP_{:02}_é_{i}", i % 97)).collect()
}

/// 10,000 random rows of small_chunks.h5. They ascend, because h5py takes no other list.
pub fn scattered_rows() -> Vec<u64> {
    let (mut rows, mut state) = (BTreeSet::new(), 1);
    while rows.len() < 10_000 {
        state = state * 48_271 % 0x7fff_ffff;
        rows.insert(state % SMALL_CHUNKS[0]);
    }
    Vec::from_iter(rows)
}
