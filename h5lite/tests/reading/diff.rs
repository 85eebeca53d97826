//! A comparison sees what the digest sees, and says where.

use h5lite::{File, Tolerance};

use h5lite_testing::fixtures::{fixture, open};

#[test]
fn storage_makes_no_difference() {
    for stem in ["composites", "strings", "layouts", "references_old", "attributes", "names"] {
        let (old, new) = (open(&format!("{stem}_oldest.h5")), open(&format!("{stem}_newest.h5")));
        assert_eq!(old.diff(&new, None).collect::<Vec<_>>(), [], "{stem}");
    }
}

#[test]
fn the_first_differing_element_is_named_unless_it_is_close() {
    let sound = open("layouts_oldest.h5");
    let contiguous = sound.dataset("contiguous").unwrap();
    let (stored, values) = (contiguous.read_bytes().unwrap(), contiguous.read::<f64>().unwrap());
    let mut bytes = std::fs::read(fixture("layouts_oldest.h5")).unwrap();
    let start = bytes.windows(stored.len()).position(|window| window == stored).unwrap();
    let is_big = contiguous.datatype().byte_order() == Some(h5lite::ByteOrder::Big);
    for (index, change) in [(37, 0.25), (100, 2.0)] {
        let value = values[index] + change;
        bytes[start + 8 * index..][..8].copy_from_slice(&if is_big {
            value.to_be_bytes()
        } else {
            value.to_le_bytes()
        });
    }
    let changed = File::from_bytes(bytes).unwrap();
    let compare = |absolute: Option<f64>| {
        let differences = sound.diff(&changed, absolute.map(|absolute| Tolerance::new(absolute, 0.0)));
        differences
            .map(|d| (d.object, d.index.unwrap(), d.count.unwrap(), d.right.unwrap()))
            .collect::<Vec<_>>()
    };
    assert_eq!(compare(None), [("/contiguous".into(), vec![1, 1, 2], 2, "38.25".into())]);
    assert_eq!(compare(Some(1.0)), [("/contiguous".into(), vec![3, 2, 0], 1, "103.0".into())]);
    assert_eq!(compare(Some(2.0)), []);
}

#[test]
fn a_group_on_one_side_is_named_once() {
    let (left, right) = (open("groups_newest.h5"), open("links_target.h5"));
    let differences: Vec<_> = left.diff(&right, None).map(|d| (d.object, d.what, d.left.is_some())).collect();
    assert_eq!(differences[..2], [("/a".into(), "presence", true), ("/back".into(), "presence", false)]);
    assert_eq!(differences.len(), 9);
}
