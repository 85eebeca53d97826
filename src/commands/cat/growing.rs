//! The rows that a dataset, a group of columns or a group of events has at one moment, as text.

use std::ops::Range;
use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use h5lite::{Class, Datatype, File, Group, ObjectKind, Selection, Value};
use labarc_schemas::events::Events;
use labarc_tables::Data;
use labarc_tables::cells::{self, CellKind};
use labarc_tables::parts::{Values, Variable, one_dimensional, write_json, write_json_rows};
use serde_json::value::RawValue;

use super::Form;
use crate::commands::DataArgs;
use crate::lookup;
use crate::print::{self, Extent};
use crate::terminal::text;

/// A batch has no more rows than this, and no more stored bytes unless one row has.
const BATCH_ROWS: u64 = 16_384;
const BATCH_BYTES: u64 = 1 << 20;
/// A row is in memory as text, all at once.
const MAX_ROW_BYTES: u64 = 64 << 20;

/// The text of each cell. As JSON, a row is one cell.
pub type Row = Vec<String>;

/// What `--slice` says: the first row, and the part of each row.
#[derive(Default)]
pub struct Start {
    /// A negative one counts from the end.
    row: i64,
    /// The notation for the other axes.
    within_row: String,
}

impl FromStr for Start {
    type Err = anyhow::Error;

    fn from_str(slice: &str) -> Result<Self> {
        let (rows, within_row) = slice.split_once(',').unwrap_or((slice, ""));
        let row = match rows.trim().strip_suffix(':').map(str::trim) {
            Some("") => Some(0),
            Some(number) => number.parse().ok(),
            None => None,
        };
        let row = row.context("with --follow, the rows have no end: write --slice as in -10: or :,3")?;
        Ok(Self { row, within_row: within_row.to_owned() })
    }
}

impl Start {
    /// The first row to print of `length`.
    pub fn row(&self, length: u64) -> u64 {
        let distance = self.row.unsigned_abs();
        if self.row < 0 { length.saturating_sub(distance) } else { distance }
    }
}

#[derive(PartialEq)]
pub struct Heading {
    pub text: String,
    pub is_number: bool,
}

/// All that must stay the same for later rows to belong to the same table.
#[derive(PartialEq)]
pub struct Columns {
    pub headings: Vec<Heading>,
    /// The type of each dataset, and the shape of its rows.
    types: Vec<(Datatype, Vec<u64>)>,
}

enum Content {
    Dataset(Box<Variable>),
    Group(Vec<Variable>),
    Events(Box<Events>),
}

pub struct Growing {
    content: Content,
    form: Form,
    left_out: Vec<String>,
}

impl Growing {
    pub fn open(file: &File, arguments: &DataArgs, start: &Start, form: Form) -> Result<Self> {
        let object = lookup::object(file, &arguments.object)?;
        let path = object.path().to_owned();
        let mut left_out = Vec::new();
        let content = if object.kind() == ObjectKind::Group {
            ensure!(start.within_row.trim().is_empty(), "{path} is a group, so --slice can only name a row");
            let group = object.into_group()?;
            if !Events::are_in(&group) {
                Content::Group(columns_of(&group, &arguments.columns, &mut left_out)?)
            } else if arguments.columns.is_empty() {
                let events = arguments.time_units.apply(Events::new(&group)?)?;
                left_out = events.left_out().to_vec();
                Content::Events(events.into())
            } else {
                Content::Events(
                    arguments.time_units.apply(Events::new(&group)?)?.select(&arguments.columns)?.into(),
                )
            }
        } else {
            let whole = Variable::dataset(&object.file()?, &object.into_dataset()?);
            ensure!(!whole.shape().is_empty(), "{path} has no axis, so it has no rows to follow");
            Content::Dataset(whole.slice(&format!(":,{}", start.within_row).parse()?)?.into())
        };
        let has_events = matches!(content, Content::Events(_));
        let is_dataset = matches!(content, Content::Dataset(_));
        ensure!(!is_dataset || arguments.columns.is_empty(), "with --follow, --columns is for a group");
        ensure!(
            !arguments.unpack && !arguments.text,
            "--follow gives the stored values, without --unpack or --text"
        );
        let growing = Self { content, form, left_out };
        ensure!(
            growing.row_bytes() <= MAX_ROW_BYTES,
            "{path}: its rows are too long; take a part with --slice"
        );
        ensure!(has_events || growing.row_bytes() > 0, "{path}: its rows have no elements");
        Ok(growing)
    }

    fn variables(&self) -> &[Variable] {
        match &self.content {
            Content::Dataset(variable) => std::slice::from_ref(&**variable),
            Content::Group(variables) => variables,
            Content::Events(_) => &[],
        }
    }

    /// The number of whole rows. libhdf5 flushes columns one by one, so some may be ahead of others.
    pub fn len(&self) -> u64 {
        match &self.content {
            Content::Events(events) => events.len(),
            _ => self.variables().iter().map(|variable| variable.shape()[0]).min().unwrap_or(0),
        }
    }

    fn row_bytes(&self) -> u64 {
        let of_one =
            |variable: &Variable| row_len(variable).saturating_mul(variable.datatype().size() as u64);
        self.variables().iter().map(of_one).fold(0, u64::saturating_add)
    }

    pub fn batch_rows(&self) -> u64 {
        (BATCH_BYTES / self.row_bytes().max(1)).clamp(1, BATCH_ROWS)
    }

    /// A warning about the members of a group that are not shown.
    pub fn left_out(&self) -> Option<String> {
        let names = text::shorten(self.left_out.join(", "), 200);
        (!names.is_empty()).then(|| format!("left out, as they are not columns: {names}"))
    }

    /// The dataset, if its fields are the columns.
    fn records(&self) -> Option<&Variable> {
        match &self.content {
            Content::Dataset(variable) if variable.is_compound() && variable.shape().len() == 1 => {
                Some(variable)
            }
            _ => None,
        }
    }

    pub fn columns(&self) -> Result<Columns> {
        let is_number = |datatype: &Datatype| matches!(datatype.class(), Class::Integer(_) | Class::Float(_));
        let mut headings = Vec::new();
        if let Content::Events(events) = &self.content {
            for field in events.rows(..0).batches()?.schema().fields() {
                let text = with_units(field.name(), field.metadata().get("units").map(String::as_str));
                headings
                    .push(Heading { text, is_number: cells::kind_of(field.data_type()) == CellKind::Number });
            }
        } else if let Some(records) = self.records() {
            for field in records.datatype().fields() {
                headings.push(Heading {
                    text: field.name().into_owned(),
                    is_number: is_number(field.datatype()),
                });
            }
        } else {
            for variable in self.variables() {
                let text = with_units(&variable.name, variable.units.as_deref());
                let is_number = variable.shape().len() == 1 && is_number(variable.datatype());
                headings.push(Heading { text, is_number });
            }
        }
        let describe = |variable: &Variable| (variable.datatype().clone(), variable.shape()[1..].to_vec());
        Ok(Columns { headings, types: self.variables().iter().map(describe).collect() })
    }

    pub fn read(&self, rows: Range<u64>) -> Result<Vec<Row>> {
        if rows.is_empty() {
            return Ok(Vec::new());
        }
        if let Content::Events(events) = &self.content {
            return event_rows(&events.rows(rows), self.form);
        }
        let selection = Selection::from_iter([rows.clone().into()]);
        let mut table = vec![Row::new(); (rows.end - rows.start) as usize];
        for variable in self.variables() {
            let part = variable.slice(&selection)?;
            match self.form {
                Form::Json => add_json(&part, &mut table)?,
                _ if self.records().is_some() => add_fields(&part, self.extent(), &mut table)?,
                _ => add_values(&part, self.extent(), &mut table)?,
            }
        }
        if self.form == Form::Json
            && let Content::Group(variables) = &self.content
        {
            for row in &mut table {
                *row = vec![json_object(variables, row)?];
            }
        }
        Ok(table)
    }

    fn extent(&self) -> Extent {
        if self.form == Form::Summary { Extent::SUMMARY } else { Extent::ALL }
    }
}

/// The columns of a group, of whatever lengths.
fn columns_of(group: &Group, chosen: &[String], left_out: &mut Vec<String>) -> Result<Vec<Variable>> {
    let (all, others) = one_dimensional(group)?;
    if chosen.is_empty() {
        *left_out = others;
        return Ok(all);
    }
    let find = |name: &String| {
        let column = all.iter().find(|column| column.name == *name).cloned();
        column.with_context(|| format!("{} has no column {name:?}", group.path()))
    };
    chosen.iter().map(find).collect()
}

fn with_units(name: &str, units: Option<&str>) -> String {
    units.map_or_else(|| name.to_owned(), |units| format!("{name} [{units}]"))
}

fn row_len(variable: &Variable) -> u64 {
    variable.shape()[1..].iter().copied().fold(1, u64::saturating_mul)
}

fn add_fields(part: &Variable, extent: Extent, table: &mut [Row]) -> Result<()> {
    let mut values = part.values()?;
    for row in table {
        if let Value::Compound(fields) = values.pull()? {
            row.extend(fields.iter().map(|(_, value)| extent.cell(value)));
        }
    }
    Ok(())
}

fn add_values(part: &Variable, extent: Extent, table: &mut [Row]) -> Result<()> {
    if !extent.shows_all(row_len(part)) {
        for (number, row) in table.iter_mut().enumerate() {
            row.push(print::one_line(&part.slice(&Selection::from_iter([number.into()]))?)?);
        }
        return Ok(());
    }
    let mut values = part.values()?;
    for row in table {
        let mut cell = String::new();
        write_nested(&mut values, &part.shape()[1..], extent, &mut cell)?;
        row.push(cell);
    }
    Ok(())
}

fn write_nested(values: &mut Values, shape: &[u64], extent: Extent, cell: &mut String) -> Result<()> {
    let Some((&length, inner)) = shape.split_first() else {
        cell.push_str(&extent.cell(&values.pull()?));
        return Ok(());
    };
    for position in 0..length {
        cell.push_str(if position == 0 { "[" } else { ", " });
        write_nested(values, inner, extent, cell)?;
    }
    cell.push(']');
    Ok(())
}

/// The items of a JSON list, each as it was written. That way a row looks just as it does without `--follow`.
fn items(list: &[u8]) -> Result<impl Iterator<Item = String>> {
    let items: Vec<&RawValue> = serde_json::from_slice(list)?;
    Ok(items.into_iter().map(|item| item.get().to_owned()))
}

fn add_json(part: &Variable, table: &mut [Row]) -> Result<()> {
    let mut list = Vec::new();
    write_json(&Data::from(part.clone()), &mut list)?;
    for (row, item) in table.iter_mut().zip(items(&list)?) {
        row.push(item);
    }
    Ok(())
}

fn json_object(variables: &[Variable], row: &Row) -> Result<String> {
    let mut object = Vec::new();
    for (variable, item) in variables.iter().zip(row) {
        object.push(if object.is_empty() { b'{' } else { b',' });
        labarc_tables::json::write(&mut object, &variable.name)?;
        object.push(b':');
        object.extend_from_slice(item.as_bytes());
    }
    object.push(b'}');
    Ok(String::from_utf8(object)?)
}

fn event_rows(events: &Events, form: Form) -> Result<Vec<Row>> {
    if form == Form::Json {
        let mut list = Vec::new();
        write_json_rows(events.batches()?.map(|batch| Ok(batch?)), &mut list)?;
        return Ok(items(&list)?.map(|item| vec![item]).collect());
    }
    let mut table = Vec::new();
    for batch in events.batches()? {
        cells::for_each_row(&batch?, |row| {
            table.push(row.iter().map(|cell| cell.text.clone()).collect());
            Ok(())
        })?;
    }
    Ok(table)
}
