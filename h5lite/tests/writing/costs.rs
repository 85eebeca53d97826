//! What an edit writes and reads follows the change.

use h5lite::{DatasetSpec, File, MemoryFile, Storage, WriteOptions, Writer};

use crate::{edit, edit_fixture, new_file};

/// How many bytes one commit adds to the file.
fn growth(memory: &MemoryFile, change: impl FnOnce(&mut Writer)) -> u64 {
    let (before, mut writer) = (memory.size().unwrap(), WriteOptions::new().open_in(memory.clone()).unwrap());
    change(&mut writer);
    writer.close().unwrap();
    memory.size().unwrap() - before
}

/// The smallest chunks of 10,000 rows that are likely: one byte a row.
#[test]
fn two_thousand_commits_waste_under_a_fifth() {
    let size = |commits_each: bool| {
        let (mut writer, memory) = new_file();
        for name in ["entry/hits/a", "entry/hits/b"] {
            writer.create_dataset(name, &DatasetSpec::of::<u8>(&[0]).appendable().chunks(&[10_000])).unwrap();
            writer.set_attr(name, "units", "pixel").unwrap();
        }
        for round in 0..2000 {
            for name in ["entry/hits/a", "entry/hits/b"] {
                writer.append(name, &[round as u8; 10_000]).unwrap();
            }
            commits_each.then(|| writer.commit().unwrap());
        }
        writer.close().unwrap();
        let column = File::from_bytes(memory.to_vec()).unwrap().dataset("entry/hits/b").unwrap();
        assert!(
            column
                .slice("::10000")
                .unwrap()
                .read::<u8>()
                .unwrap()
                .into_iter()
                .eq((0..2000).map(|round| round as u8))
        );
        memory.size().unwrap() as f64
    };
    assert!(size(true) <= 1.2 * size(false));
}

#[test]
fn a_large_group_is_written_whole_only_once() {
    let (mut writer, memory) = new_file();
    (0..20_000).for_each(|number| writer.create_group(format!("crowd/{number}")).unwrap());
    writer.close().unwrap();
    assert!(growth(&memory, |writer| writer.create_group("crowd/first").unwrap()) > 200_000);
    assert!(growth(&memory, |writer| writer.create_group("crowd/second").unwrap()) < 6_000);
    assert!(growth(&memory, |writer| writer.set_attr("crowd/777", "seen", true).unwrap()) < 4_000);

    // Nor is the file scanned, as it is known to have no references or further hard links.
    assert!(edit(memory.to_vec()).0.snapshot().unwrap().bytes_read() < 50_000);
    let file = File::from_bytes(memory.to_vec()).unwrap();
    assert_eq!(file.group("crowd").unwrap().links().unwrap().len(), 20_002);
    assert!(file.object("crowd/777").unwrap().attr("seen").unwrap().read_scalar::<bool>().unwrap());
    assert_eq!(file.verify(), []);
}

#[test]
fn a_chunk_index_of_libhdf5_is_written_whole_only_once() {
    for name in ["index_btree_1.h5", "index_btree_2_v110.h5", "index_extensible_array_newest.h5"] {
        let (writer, memory) = edit_fixture(name);
        let mut expected =
            writer.snapshot().unwrap().dataset("many_filtered").unwrap().read::<u16>().unwrap();
        drop(writer);
        let poke = |row: u64| {
            move |writer: &mut Writer| writer.write_slice("many_filtered", (row, 0), &[0u16]).unwrap()
        };
        assert!(growth(&memory, poke(10)) > 30_000, "{name}");
        assert!(growth(&memory, poke(50)) < 8_000, "{name}");
        (expected[10 * 65], expected[50 * 65]) = (0, 0);
        let file = File::from_bytes(memory.to_vec()).unwrap();
        assert_eq!(file.dataset("many_filtered").unwrap().read::<u16>().unwrap(), expected);
    }
}

#[test]
fn a_large_attribute_is_not_copied_for_a_small_one() {
    let (mut writer, memory) = new_file();
    writer.set_attr_list("/", "large", &[1.5; 100_000]).unwrap();
    writer.close().unwrap();
    assert!(growth(&memory, |writer| writer.set_attr("/", "small", 1).unwrap()) < 3_000);
    let large = File::from_bytes(memory.to_vec()).unwrap().attr("large").unwrap();
    assert_eq!(large.read::<f64>().unwrap(), [1.5; 100_000]);
}
