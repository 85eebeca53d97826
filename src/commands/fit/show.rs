//! `labarc show` on a fit archive: each measurement, and its fits.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use h5lite::File;
use labarc_schemas::fit::{Array, DataFile, Fit, Lazy, Query};
use labarc_schemas::{Kind, describe};
use serde::Serialize;
use serde_json::value::RawValue;

use super::choice::{Chosen, Opened};
use super::ls::{self, Line, Origin};
use crate::app::App;
use crate::json;
use crate::print::facts::{Facts, INDENT, section};
use crate::print::grid::Grid;
use crate::rows::Print;
use crate::terminal::text;

#[derive(Serialize)]
struct Overview<'a> {
    path: &'a str,
    kind: &'static str,
    schema_version: &'static str,
    project_name: &'a str,
    trspecfit_version: &'a str,
    timestamp_created: &'a str,
    timestamp_updated: &'a str,
    files: Vec<Measurement<'a>>,
    fits: Box<RawValue>,
}

#[derive(Serialize)]
struct Measurement<'a> {
    object: Option<&'a str>,
    name: &'a str,
    original_path: &'a str,
    shape: &'a [u64],
}

pub fn show(app: &mut App, path: &Path, file: &File, as_json: bool) -> Result<()> {
    let opened = Opened::of(app, path, file)?;
    if as_json {
        return write_json(app, &opened);
    }
    let Opened { path, archive } = &opened;
    let mut facts = Facts::default();
    facts.append(describe::fits::facts(archive));
    facts.print(path, &format!("fit archive, schema {}", archive.schema.version()), &mut app.out)?;
    for file in &archive.files {
        print_file(app, path, file)?;
    }
    let joints = Line::all(
        app,
        archive.joints.iter().map(|joint| Chosen { archive: path, fit: Fit::Joint(archive, joint) }),
    );
    Ok(section("Joint fits", ls::table(&joints, Origin::File), &mut app.out)?)
}

fn print_file(app: &mut App, path: &str, file: &DataFile) -> Result<()> {
    let mut facts = Facts::default();
    facts.add("from", &file.original_path);
    for (name, axis) in
        [("energy", Some(&file.energy)), ("time", Some(&file.time)), ("aux_axis", file.aux_axis.as_ref())]
    {
        if let Some(axis) = axis
            && let Some(extent) = app.or_report(extent(axis).with_context(|| path.to_owned())).flatten()
        {
            facts.add(name, extent);
        }
    }
    let kind =
        if let [spectra, _] = file.shape[..] { format!("{spectra} spectra") } else { "one spectrum".into() };
    writeln!(app.out)?;
    facts.print(&file.name, &kind, &mut app.out)?;
    let lines =
        Line::all(app, file.slots.iter().map(|slot| Chosen { archive: path, fit: Fit::Slot(file, slot) }));
    Ok(Grid::new(INDENT).print(ls::table(&lines, Origin::Unnamed), &mut app.out)?)
}

fn extent(axis: &Lazy<Array>) -> h5lite::Result<Option<String>> {
    let values = axis.load()?.to_f64();
    let points = text::count(values.len() as u64, "point");
    Ok(values
        .first()
        .zip(values.last())
        .map(|(&a, &b)| format!("{} to {}, {points}", text::number(a), text::number(b))))
}

fn write_json(app: &mut App, opened @ Opened { path, archive }: &Opened) -> Result<()> {
    let mut fits = Vec::new();
    ls::columns(&Line::all(app, opened.fits(&Query::new()))).write_json(&mut fits)?;
    let files = archive.files.iter().map(|file| Measurement {
        object: file.object(),
        name: &file.name,
        original_path: &file.original_path,
        shape: &file.shape,
    });
    let overview = Overview {
        path,
        kind: Kind::FitArchive.code(),
        schema_version: archive.schema.version(),
        project_name: &archive.project_name,
        trspecfit_version: &archive.trspecfit_version,
        timestamp_created: &archive.timestamp_created,
        timestamp_updated: &archive.timestamp_updated,
        files: files.collect(),
        fits: serde_json::from_slice(&fits)?,
    };
    Ok(json::write_line(&mut app.out, &overview)?)
}
