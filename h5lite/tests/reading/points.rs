//! Points and raw chunks are the same elements that the whole has there.

use h5lite::{Dataset, Points, Reason, Value};
use h5lite_testing::fixtures::{dataset, datasets, fixtures, open};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::runner;

fn check_points(dataset: &Dataset) {
    let shown = |values: Vec<Value>| values.iter().map(Value::to_string).collect::<Vec<_>>();
    let whole = shown(dataset.read().unwrap());
    let shape = dataset.shape();
    let point: Vec<_> = shape.iter().map(|&length| 0..length).collect();
    let outcome = runner(4).run(&vec(point, 0..40), |points| {
        let place =
            |point: &Vec<u64>| point.iter().zip(shape).fold(0, |place, (at, length)| place * length + at);
        let expected = points.iter().map(|point| &whole[place(point) as usize]);
        let view = dataset.points(&Points::new(shape.len(), points.concat())?)?;
        prop_assert!(shown(view.read()?).iter().eq(expected.clone()));
        prop_assert!(shown(view.slice("::-2")?.read()?).iter().eq(expected.rev().step_by(2)));
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{}: {failure}", dataset.path()));
}

#[test]
fn random_points_agree_with_the_whole() {
    for prefix in ["layouts", "index_btree", "virtual_n", "external", "fill", "unfiltered", "composites_n"] {
        for name in fixtures(prefix) {
            for dataset in datasets(&open(&name)) {
                if !dataset.is_empty() && !dataset.shape().is_empty() {
                    check_points(&dataset);
                }
            }
        }
    }
}

#[test]
fn points_count_within_their_view_and_must_fit_it() {
    let grid = dataset("references_old_newest.h5", "grid");
    let corner = grid.slice("::-1,6:").unwrap().points(&Points::new(2, [0, 1, 5, 0, 1, 1]).unwrap()).unwrap();
    assert_eq!(corner.read::<i32>().unwrap(), [48, 7, 40]);
    let ends = corner.points(&Points::from_mask(&[3], &[true, false, true]).unwrap()).unwrap();
    assert_eq!(ends.iter::<i32>().unwrap().map(Result::unwrap).collect::<Vec<_>>(), [48, 40]);
    assert_eq!(corner.slice(1).unwrap().read_scalar::<i32>().unwrap(), 7);

    let reason =
        |points: h5lite::Result<Points>| points.and_then(|points| grid.points(&points)).unwrap_err().reason();
    assert_eq!(reason(Points::new(2, [6, 0])), Some(Reason::IndexOutOfRange));
    assert_eq!(reason(Points::new(1, [0])), Some(Reason::BadSelection));
    assert_eq!(reason(Points::new(2, [0])), Some(Reason::BadSelection));
    assert_eq!(reason(Points::from_mask(&[8, 6], &[false; 48])), Some(Reason::WrongShape));
    assert_eq!(reason(Points::from_mask(&[6, 8], &[false; 47])), Some(Reason::WrongShape));
}

#[test]
fn raw_chunks_lie_where_their_list_says() {
    for name in ["index", "user_block", "unfiltered", "filter_masks"].into_iter().flat_map(fixtures) {
        let file = std::fs::read(h5lite_testing::fixtures::fixture(&name)).unwrap();
        for dataset in datasets(&open(&name)).iter().filter(|dataset| dataset.chunk_shape().is_some()) {
            let infos = dataset.chunk_infos().unwrap();
            assert_eq!(infos.len() as u64, dataset.storage_size().unwrap().chunks);
            for info in infos.iter().step_by(1 + infos.len() / 10) {
                let stored = file[info.position as usize..][..info.size as usize].to_vec();
                assert_eq!(dataset.read_raw_chunk(&info.offset).unwrap(), Some((info.clone(), stored)));
                assert_eq!(info.filter_mask >> dataset.filters().len(), 0);
            }
            assert!(dataset.chunk_info(dataset.shape()).is_err());
        }
    }
}
