//! The works with hdf5-pure, each in the fastest of the ways that were tried. `File::open` loads the
//! whole file, which pays only where much metadata is read.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result};
use hdf5_pure::{AttrValue, File, FileBuilder, Group, GroupBuilder, H5Element, MaxExtent};

use contest::Contender;
use contest::checksum::{Checksum, TreeFold};
use contest::inputs::{CHUNK_ROWS, Columns, NUMBER_NAMES, SMALL_CHUNKS, Shelf, TEXT_NAMES};

pub struct Hdf5Pure;

impl Contender for Hdf5Pure {
    fn read_floats(path: &Path) -> Result<Vec<f64>> {
        Ok(File::open_streaming(path)?.dataset("data")?.read_f64()?)
    }

    fn read_events(path: &Path) -> Result<Columns> {
        let hits = File::open_streaming(path)?.group("entry/hits")?;
        Columns::read(|name| Ok(hits.dataset(name)?.read()?), |name| Ok(hits.dataset(name)?.read()?))
    }

    fn read_strings(path: &Path) -> Result<impl Checksum> {
        Ok(File::open(path)?.dataset("data")?.read_string()?)
    }

    fn read_tree(path: &Path) -> Result<TreeFold> {
        let mut fold = TreeFold::default();
        fold_group(&File::open(path)?.root(), "", &mut fold)?;
        Ok(fold)
    }

    /// `read_f64_rows` goes through all chunks on every call, so reading everything is far faster.
    fn read_rows(path: &Path, rows: &[u64]) -> Result<Vec<f64>> {
        let (all, width) = (Self::read_floats(path)?, SMALL_CHUNKS[1] as usize);
        Ok(rows.iter().flat_map(|&row| &all[row as usize * width..][..width]).copied().collect())
    }

    fn read_attribute(path: &Path, group: &str, name: &str) -> Result<String> {
        let attributes = File::open_streaming(path)?.group(group)?.attrs()?;
        Ok(attributes.get(name).and_then(AttrValue::as_str).context("there is no such text")?.to_owned())
    }

    /// The benchmark leaves this out for as long as libhdf5 refuses the file.
    fn write_events(path: &Path, columns: &Columns) -> Result<()> {
        let mut file = FileBuilder::new();
        let mut entry = file.create_group("entry");
        let mut hits = entry.create_group("hits");
        add_columns(&mut hits, &columns.narrow);
        add_columns(&mut hits, &columns.wide);
        entry.add_group(hits.finish());
        file.add_group(entry.finish());
        Ok(file.write(path)?)
    }

    fn write_strings(path: &Path, strings: &[&str]) -> Result<()> {
        let mut file = FileBuilder::new();
        file.create_dataset("data").with_vlen_strings(strings);
        Ok(file.write(path)?)
    }

    fn write_tree(path: &Path, shelves: &[Shelf]) -> Result<()> {
        let mut file = FileBuilder::new();
        for shelf in shelves {
            let mut parent = file.create_group(&shelf.name);
            for leaf in &shelf.leaves {
                let mut group = parent.create_group(&leaf.name);
                for (name, text) in TEXT_NAMES.iter().zip(&leaf.texts) {
                    group.set_attr(name, AttrValue::VarLenString(text.clone()));
                }
                for (name, number) in NUMBER_NAMES.iter().zip(leaf.numbers) {
                    group.set_attr(name, AttrValue::F64(number));
                }
                group.create_dataset("values").with_f64_data(&leaf.values);
                parent.add_group(group.finish());
            }
            file.add_group(parent.finish());
        }
        Ok(file.write(path)?)
    }
}

fn fold_group(group: &Group, owner: &str, fold: &mut TreeFold) -> Result<()> {
    fold_attributes(&group.attrs()?, owner, fold)?;
    for (name, dataset) in group.iter_datasets()? {
        fold_attributes(&dataset.attrs()?, &name, fold)?;
        fold.add_floats(&name, "", &dataset.read_f64()?);
    }
    group.iter_groups()?.try_for_each(|(name, member)| fold_group(&member, &name, fold))
}

fn fold_attributes(attributes: &HashMap<String, AttrValue>, owner: &str, fold: &mut TreeFold) -> Result<()> {
    for (name, value) in attributes {
        match value.as_str() {
            Some(text) => fold.add_text(owner, name, text),
            None => {
                fold.add_floats(owner, name, &[value.as_f64().context("it is neither text nor a float")?])
            }
        }
    }
    Ok(())
}

fn add_columns<T: H5Element>(hits: &mut GroupBuilder, columns: &[(&str, Vec<T>)]) {
    for (name, column) in columns {
        let dataset = hits.create_dataset(name).with_data(column).with_maxshape(&[MaxExtent::Unlimited]);
        dataset.with_chunks(&[CHUNK_ROWS]).with_shuffle().with_deflate(1);
    }
}
