//! The works as a user of h5lite would write them, with no threads of their own.

use std::path::Path;

use anyhow::Result;
use h5lite::{Compression, DatasetSpec, EntryKind, File, ObjectKind, Storable, Strings, Writer};

use contest::Contender;
use contest::checksum::{self, Checksum, TreeFold};
use contest::inputs::{CHUNK_ROWS, Columns, NUMBER_NAMES, Shelf, TEXT_NAMES};

pub struct H5lite;

impl Contender for H5lite {
    fn read_floats(path: &Path) -> Result<Vec<f64>> {
        Ok(File::open(path)?.dataset("data")?.read()?)
    }

    fn read_events(path: &Path) -> Result<Columns> {
        let hits = File::open(path)?.group("entry/hits")?;
        Columns::read(|name| Ok(hits.dataset(name)?.read()?), |name| Ok(hits.dataset(name)?.read()?))
    }

    fn read_strings(path: &Path) -> Result<impl Checksum> {
        Ok(Texts(File::open(path)?.dataset("data")?.read_strings()?))
    }

    fn read_tree(path: &Path) -> Result<TreeFold> {
        let mut fold = TreeFold::default();
        for entry in File::open(path)?.walk() {
            let entry = entry?;
            let EntryKind::Object(object) = entry.kind() else { continue };
            let name = entry.name();
            for attribute in object.attrs() {
                let attribute = attribute?;
                if attribute.datatype().is_string() {
                    fold.add_text(&name, &attribute.name(), &attribute.read_scalar::<String>()?);
                } else {
                    fold.add_floats(&name, &attribute.name(), &[attribute.read_scalar()?]);
                }
            }
            if object.kind() == ObjectKind::Dataset {
                fold.add_floats(&name, "", &object.clone().into_dataset()?.read()?);
            }
        }
        Ok(fold)
    }

    fn read_rows(path: &Path, rows: &[u64]) -> Result<Vec<f64>> {
        Ok(File::open(path)?.dataset("data")?.slice(rows)?.read()?)
    }

    fn read_attribute(path: &Path, group: &str, name: &str) -> Result<String> {
        Ok(File::open(path)?.group(group)?.attr(name)?.read_scalar()?)
    }

    fn write_events(path: &Path, columns: &Columns) -> Result<()> {
        let mut writer = Writer::create(path)?;
        write_columns(&mut writer, &columns.narrow)?;
        write_columns(&mut writer, &columns.wide)?;
        Ok(writer.close()?)
    }

    fn write_strings(path: &Path, strings: &[&str]) -> Result<()> {
        let mut writer = Writer::create(path)?;
        writer.create_dataset_from("data", strings)?;
        Ok(writer.close()?)
    }

    fn write_tree(path: &Path, shelves: &[Shelf]) -> Result<()> {
        let mut writer = Writer::create(path)?;
        for shelf in shelves {
            for leaf in &shelf.leaves {
                let group = format!("{}/{}", shelf.name, leaf.name);
                writer.create_group(&group)?;
                for (name, text) in TEXT_NAMES.iter().zip(&leaf.texts) {
                    writer.set_attr(&group, name, text)?;
                }
                for (name, number) in NUMBER_NAMES.iter().zip(leaf.numbers) {
                    writer.set_attr(&group, name, number)?;
                }
                writer.create_dataset_from(group + "/values", &leaf.values)?;
            }
        }
        Ok(writer.close()?)
    }
}

fn write_columns<T: Storable>(writer: &mut Writer, columns: &[(&str, Vec<T>)]) -> Result<()> {
    for (name, column) in columns {
        let path = format!("entry/hits/{name}");
        let spec = DatasetSpec::of::<T>(&[column.len() as u64]).appendable().chunks(&[CHUNK_ROWS]);
        writer.create_dataset(&path, &spec.compression(Compression::Deflate(1)))?;
        writer.write(&path, column)?;
    }
    Ok(())
}

struct Texts(Strings);

impl Checksum for Texts {
    fn checksum(&self) -> u64 {
        checksum::of_texts(self.0.iter())
    }
}
