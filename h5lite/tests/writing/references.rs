//! A reference that was read is written to the same object, or refused.

use h5lite::ErrorKind::{Conversion, InvalidInput, NotFound};
use h5lite::{DatasetSpec, Datatype, File, Reference, ReferenceKind, Result, Writer};

use crate::{edit_fixture, new_file};

fn stored(file: &File, name: &str) -> Result<Reference> {
    file.attr(name)?.read_scalar()
}

fn with_reference(mut writer: Writer) -> Result<Writer> {
    writer.create_dataset_from("group/target", &[1, 2, 3])?;
    writer.set_attr("/", "first", Reference::to("group/target"))?;
    writer.commit()?;
    Ok(writer)
}

#[test]
fn it_follows_its_object_through_commits_and_renames() -> Result<()> {
    let mut writer = with_reference(new_file().0)?;
    let old = stored(&writer.snapshot()?, "first")?;
    for round in 0..20 {
        writer.set_attr("group/target", "round", round)?;
        writer.commit()?;
    }
    writer.rename("group", "renamed")?;
    writer.set_attr("/", "second", &old)?;
    writer.commit()?;
    let file = writer.snapshot()?;
    assert_eq!(stored(&file, "second")?, stored(&file, "first")?);
    assert_eq!(file.path_of(&old).as_deref(), Some("/renamed/target"));
    assert_eq!(file.dereference(&old)?.attr("round")?.read_scalar::<i32>()?, 19);
    Ok(())
}

#[test]
fn one_to_an_uncommitted_object_outlives_the_commit() -> Result<()> {
    let (mut writer, _) = new_file();
    writer.create_group("kept")?;
    writer.create_group("discarded")?;
    let kept = writer.reference("kept")?;
    let discarded = writer.reference("discarded")?;
    writer.unlink("discarded")?;
    writer.commit()?;
    assert_eq!(writer.path_of(&kept)?, "/kept");
    assert_eq!(writer.path_of(&discarded).unwrap_err().kind(), NotFound);
    Ok(())
}

#[test]
fn one_to_a_removed_object_is_refused_though_its_name_is_taken() -> Result<()> {
    let mut writer = with_reference(new_file().0)?;
    let old = stored(&writer.snapshot()?, "first")?;
    writer.unlink("group")?;
    writer.create_dataset_from("group/target", &[4])?;
    assert_eq!(writer.set_attr("/", "second", &old).unwrap_err().kind(), NotFound);
    writer.commit()?;
    assert_eq!(writer.set_attr("/", "second", &old).unwrap_err().kind(), NotFound);
    Ok(())
}

#[test]
fn an_earlier_snapshot_refuses_a_later_reference() -> Result<()> {
    let mut writer = with_reference(new_file().0)?;
    let earlier = writer.snapshot()?;
    writer.set_attr("group/target", "moved", 1)?;
    writer.commit()?;
    assert_eq!(earlier.dereference(&writer.reference("group/target")?).unwrap_err().kind(), InvalidInput);
    Ok(())
}

#[test]
fn one_from_a_reader_counts_only_for_the_same_file_and_commit() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("file.h5");
    let twin = folder.path().join("twin.h5");
    with_reference(Writer::create(&path)?)?.close()?;
    std::fs::copy(&path, &twin)?;
    let before = stored(&File::open(&path)?, "first")?;
    let foreign = stored(&File::open(&twin)?, "first")?;

    let mut writer = Writer::open(&path)?;
    writer.create_dataset_from("large", &vec![0u8; 1 << 20])?;
    let during = stored(&File::open(&path)?, "first")?;
    writer.rename("group/target", "moved")?;
    for round in 0..3 {
        assert_eq!(writer.path_of(&before)?, "/moved");
        assert_eq!(writer.path_of(&during)?, "/moved");
        assert_eq!(writer.set_attr("/", "second", &foreign).unwrap_err().kind(), InvalidInput);
        writer.set_attr("moved", "round", round)?;
        writer.commit()?;
    }
    writer.close()?;
    assert_eq!(Writer::open(&path)?.path_of(&before).unwrap_err().kind(), InvalidInput);
    Ok(())
}

#[test]
fn every_kind_that_libhdf5_wrote_is_written_again() -> Result<()> {
    for name in ["references_old_oldest.h5", "references_new_newest.h5", "references_external.h5"] {
        let (mut writer, _) = edit_fixture(name);
        let before = writer.snapshot()?;
        for link in before.links()? {
            let path = link.name().into_owned();
            let Ok(dataset) = before.dataset(&path) else { continue };
            let Ok(references) = dataset.read::<Reference>() else { continue };
            let is_alive =
                |reference: &Reference| reference.file().is_some() || before.path_of(reference).is_some();
            let kept: Vec<_> = (0..references.len()).filter(|&index| is_alive(&references[index])).collect();
            let values: Vec<_> = kept.iter().map(|&index| &references[index]).collect();
            let spec = DatasetSpec::new(dataset.datatype().clone(), &[kept.len() as u64]);
            writer.create_dataset_with(format!("again/{path}"), &spec, &values)?;
            writer.commit()?;

            let after = writer.snapshot()?;
            let originals = after.dataset(&path)?.read::<Reference>()?;
            let copies = after.dataset(format!("again/{path}"))?.read::<Reference>()?;
            assert!(kept.iter().map(|&index| &originals[index]).eq(&copies), "{name}: {path}");
        }
        assert!(writer.exists("again")?);
    }
    Ok(())
}

#[test]
fn a_type_takes_only_its_own_kind() -> Result<()> {
    let mut writer = with_reference(new_file().0)?;
    let region = writer.region_reference("group/target", 1..)?;
    assert_eq!(writer.set_attr("/", "region", region).unwrap_err().kind(), Conversion);
    let datatype = Datatype::reference(ReferenceKind::Region);
    let outcome = writer.set_attr_as("/", "object", &datatype, Some(&[]), &[Reference::to("group")]);
    assert_eq!(outcome.unwrap_err().kind(), Conversion);
    Ok(())
}
