//! A slice is the same elements that the whole has there, and costs only what it touches.

use h5lite::{Dataset, ErrorKind, Index, Selection, Value};

use h5lite_testing::fixtures::{dataset, datasets, failure, fixtures, open};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::runner;

/// An index along an axis of `length`, and the positions that it stands for.
fn index(length: u64) -> impl Strategy<Value = (Index, Vec<u64>)> {
    let step = 1..=1 + length as i64 / 2;
    prop_oneof![
        Just((Index::from(..), (0..length).collect())),
        (0..length).prop_map(|position| (position.into(), vec![position])),
        (0..length, 0..length, step.clone()).prop_map(|(a, b, step)| {
            let range = a.min(b)..a.max(b);
            (
                Index::slice(Some(range.start as i64), Some(range.end as i64), step),
                range.step_by(step as usize).collect(),
            )
        }),
        (0..length, step).prop_map(|(last, step)| {
            (Index::slice(Some(last as i64), None, -step), (0..=last).rev().step_by(step as usize).collect())
        }),
        vec(0..length, 0..6).prop_map(|list| (list.clone().into(), list)),
    ]
}

fn check_slices(dataset: &Dataset) {
    let shown = |values: Vec<Value>| values.iter().map(Value::to_string).collect::<Vec<_>>();
    let whole = shown(dataset.read().unwrap());
    let axes: Vec<_> = dataset.shape().iter().map(|&length| index(length)).collect();
    let outcome = runner(20).run(&axes, |axes| {
        let mut places = vec![0];
        for ((_, positions), length) in axes.iter().zip(dataset.shape()) {
            places =
                places.iter().flat_map(|place| positions.iter().map(move |at| place * length + at)).collect();
        }
        let selection = Selection::from_iter(axes.into_iter().map(|(index, _)| index));
        let found = shown(dataset.slice(&selection)?.read()?);
        prop_assert!(found.iter().eq(places.iter().map(|&place| &whole[place as usize])));
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{}: {failure}", dataset.path()));
}

#[test]
fn random_slices_agree_with_the_whole() {
    for prefix in ["layouts", "index", "virtual", "external", "fill", "unfiltered", "filter_masks"] {
        for name in fixtures(prefix) {
            for dataset in datasets(&open(&name)).iter().filter(|dataset| !dataset.is_empty()) {
                check_slices(dataset);
            }
        }
    }
}

#[test]
fn notation_is_that_of_numpy() {
    let grid = dataset("references_old_newest.h5", "grid");
    let read = |text: &str| grid.slice(text).map(|view| (view.shape().to_vec(), view.read::<i32>().unwrap()));
    assert_eq!(read("-1, -3:").unwrap(), (vec![3], vec![46, 47, 48]));
    assert_eq!(read("...,0").unwrap(), (vec![6], vec![1, 9, 17, 25, 33, 41]));
    assert_eq!(read("[4,0,4],::-7").unwrap(), (vec![3, 2], vec![40, 33, 8, 1, 40, 33]));
    assert_eq!(read("5:99,99:,").unwrap(), (vec![1, 0], vec![]));
    assert_eq!(read("").unwrap().0, [6, 8]);
    for wrong in ["6", "-7", "0,0,0", "::0", "a", "1:2:3:4", "...,...", "[1", "0,,1"] {
        assert_eq!(failure(read(wrong)), ErrorKind::InvalidInput, "{wrong}");
    }
    let twice = grid.slice((1.., 2)).unwrap().slice("::-2").unwrap();
    assert_eq!(twice.read::<i32>().unwrap(), [43, 27, 11]);
}

#[test]
fn blocks_follow_each_other() {
    for path in ["many_filtered", "unlimited_middle_plain", "sparse_and_paged_filtered"] {
        let whole = dataset("index_extensible_array_v110.h5", path);
        for element_size in
            [1 << 14, 1 << 19, 1 << 23].into_iter().filter(|size| whole.len() * size < 1 << 37)
        {
            let blocks: Vec<_> = whole.blocks_of(element_size as usize).unwrap().collect();
            assert!(blocks.iter().all(|block| block.len() * element_size <= 48 << 20));
            let pieces = blocks.iter().flat_map(|block| block.read::<u16>().unwrap());
            assert!(pieces.eq(whole.read::<u16>().unwrap()), "{path} in blocks of {element_size}");
        }
    }
}

#[test]
fn one_element_costs_a_fraction_of_the_whole() {
    for name in ["index_btree_1.h5", "index_btree_2_v110.h5", "index_extensible_array_v110.h5"] {
        let cost = |selection: &str| {
            let file = open(name);
            let dataset = file.dataset("many_filtered").unwrap();
            let before = file.bytes_read();
            dataset.slice(selection).unwrap().read::<u16>().unwrap();
            file.bytes_read() - before
        };
        assert!(cost("40,40") * 2 < cost(":"), "{name}: {} of {}", cost("40,40"), cost(":"));
    }
}

#[test]
fn a_column_of_a_long_matrix_is_read_in_stretches() -> h5lite::Result<()> {
    const ROWS: u32 = 400_003;
    let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    writer.create_dataset("a", &h5lite::DatasetSpec::of::<u32>(&[ROWS.into(), 3]))?;
    writer.write("a", &Vec::from_iter(0..3 * ROWS))?;
    writer.commit()?;
    let matrix = writer.snapshot()?.dataset("a")?;
    for (first, step, column) in [(0u32, 1u32, 0u32), (5, 1, 2), (2, 7, 1)] {
        let rows = Index::slice(Some(first.into()), None, step.into());
        let expected = (first..ROWS).step_by(step as usize).map(|row| 3 * row + column);
        assert!(matrix.slice((rows, u64::from(column)))?.read::<u32>()?.into_iter().eq(expected));
    }
    Ok(())
}
