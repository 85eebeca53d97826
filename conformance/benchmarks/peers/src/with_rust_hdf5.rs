//! The works with rust-hdf5, each in the fastest of the ways that were tried.

use std::path::Path;

use anyhow::Result;
use rust_hdf5::{DatatypeMessage, H5Attribute, H5File, H5Group, H5Type};

use contest::Contender;
use contest::checksum::{Checksum, TreeFold};
use contest::inputs::{CHUNK_ROWS, Columns, NUMBER_NAMES, SMALL_CHUNKS, Shelf, TEXT_NAMES};

pub struct RustHdf5;

impl Contender for RustHdf5 {
    /// `read_mapped` reads nothing into memory, and copying its view is slower than this.
    fn read_floats(path: &Path) -> Result<Vec<f64>> {
        Ok(H5File::open(path)?.dataset("data")?.read_raw()?)
    }

    fn read_events(path: &Path) -> Result<Columns> {
        let file = H5File::open(path)?;
        let column = |name: &str| file.dataset(&format!("entry/hits/{name}"));
        Columns::read(|name| Ok(column(name)?.read_raw()?), |name| Ok(column(name)?.read_raw()?))
    }

    fn read_strings(path: &Path) -> Result<impl Checksum> {
        Ok(H5File::open(path)?.dataset("data")?.read_vlen_strings()?)
    }

    fn read_tree(path: &Path) -> Result<TreeFold> {
        let (file, mut fold) = (H5File::open(path)?, TreeFold::default());
        fold_group(&file, &file.root_group(), "", &mut fold)?;
        Ok(fold)
    }

    fn read_rows(path: &Path, rows: &[u64]) -> Result<Vec<f64>> {
        let (file, [_, width]) = (H5File::open(path)?, SMALL_CHUNKS);
        let (data, mut values) = (file.dataset("data")?, vec![0.0; rows.len() * width as usize]);
        for (&row, slot) in rows.iter().zip(values.chunks_mut(width as usize)) {
            data.read_slice_into(slot, &[row, 0], &[1, width])?;
        }
        Ok(values)
    }

    fn read_attribute(path: &Path, group: &str, name: &str) -> Result<String> {
        Ok(H5File::open(path)?.root_group().group(group)?.attr_string(name)?)
    }

    fn write_events(path: &Path, columns: &Columns) -> Result<()> {
        let file = H5File::create(path)?;
        let hits = file.create_group("entry")?.create_group("hits")?;
        write_columns(&hits, &columns.narrow)?;
        write_columns(&hits, &columns.wide)?;
        Ok(file.close_no_sync()?)
    }

    fn write_strings(path: &Path, strings: &[&str]) -> Result<()> {
        let file = H5File::create(path)?;
        file.write_vlen_strings("data", strings)?;
        Ok(file.close_no_sync()?)
    }

    fn write_tree(path: &Path, shelves: &[Shelf]) -> Result<()> {
        let file = H5File::create(path)?;
        for shelf in shelves {
            let parent = file.create_group(&shelf.name)?;
            for leaf in &shelf.leaves {
                let group = parent.create_group(&leaf.name)?;
                for (name, text) in TEXT_NAMES.iter().zip(&leaf.texts) {
                    group.set_attr_string(name, text)?;
                }
                for (name, number) in NUMBER_NAMES.iter().zip(&leaf.numbers) {
                    group.set_attr_numeric(name, number)?;
                }
                let shape = [leaf.values.len() as u64];
                group.new_dataset::<f64>().shape(shape).create("values")?.write_raw(&leaf.values)?;
            }
        }
        Ok(file.close_no_sync()?)
    }
}

fn fold_group(file: &H5File, group: &H5Group, owner: &str, fold: &mut TreeFold) -> Result<()> {
    for name in group.attr_names()? {
        fold_attribute(&group.attr(&name)?, owner, fold)?;
    }
    for member in group.dataset_names()? {
        let dataset = file.dataset(&format!("{}/{member}", group.name()))?;
        for name in dataset.attr_names()? {
            fold_attribute(&dataset.attr(&name)?, &member, fold)?;
        }
        fold.add_floats(&member, "", &dataset.read_raw()?);
    }
    group.group_names()?.iter().try_for_each(|member| fold_group(file, &group.group(member)?, member, fold))
}

fn fold_attribute(attribute: &H5Attribute, owner: &str, fold: &mut TreeFold) -> Result<()> {
    match attribute.datatype()? {
        DatatypeMessage::VarLenString { .. } => {
            fold.add_text(owner, attribute.name(), &attribute.read_string()?)
        }
        _ => fold.add_floats(owner, attribute.name(), &[attribute.read_numeric()?]),
    }
    Ok(())
}

fn write_columns<T: H5Type>(hits: &H5Group, columns: &[(&str, Vec<T>)]) -> Result<()> {
    for (name, column) in columns {
        let builder = hits.new_dataset::<T>().shape([column.len() as u64]).max_shape(&[None]);
        builder.chunk(&[CHUNK_ROWS]).shuffle_deflate(1).create(name)?.write_raw(column)?;
    }
    Ok(())
}
