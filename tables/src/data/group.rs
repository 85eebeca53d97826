//! Which members of a group are its columns.

use h5lite::{Group, Index, ObjectKind, Selection};

use super::{Data, Variable};
use crate::conventions::Log;
use crate::error::{bail, ensure};
use crate::{Result, text};

/// The column of a log that has the date and the time of day of each value.
const ABSOLUTE_TIME: &str = "absolute_time";
/// A dataset with longer rows than this is an array in its own right, and no set of columns.
const MAX_COLUMNS_OF_ONE: u64 = 1024;

/// The datasets of a group that may be columns, and the names of its other members.
pub(super) struct Members {
    pub columns: Vec<Variable>,
    pub left_out: Vec<String>,
}

/// The one-dimensional datasets of a group, of whatever lengths, and the names of its other members.
pub fn one_dimensional(group: &Group) -> Result<(Vec<Variable>, Vec<String>)> {
    let Members { columns, left_out } = Members::of(group, Characters::Kept)?;
    Ok((columns, left_out))
}

/// What becomes of an array of characters.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Characters {
    Kept,
    Joined,
}

impl Members {
    pub fn of(group: &Group, characters: Characters) -> Result<Self> {
        let log = Log::of(group);
        let mut members = Self { columns: Vec::new(), left_out: Vec::new() };
        for link in group.links_in_creation_order()? {
            let object = group.follow(&link)?;
            let mut columns = Vec::new();
            if object.kind() == ObjectKind::Dataset {
                let variable = Variable::dataset(&object.file()?, &object.into_dataset()?);
                let variable = variable.renamed(link.name().into_owned());
                let is_spelled = characters == Characters::Joined && variable.is_character_array();
                let variable = if is_spelled { variable.spelled()? } else { variable };
                columns = match &log {
                    Some(log) => of_log(variable, log)?,
                    None if variable.shape().len() == 1 && !variable.is_bare_dimension() => vec![variable],
                    None => Vec::new(),
                };
            }
            if columns.is_empty() {
                members.left_out.push(link.name().into_owned());
            }
            members.columns.append(&mut columns);
        }
        if log.is_some() {
            let place = |name: &str| {
                ["time", ABSOLUTE_TIME, "value"].iter().position(|it| name.split('[').next() == Some(it))
            };
            members.columns.sort_by_key(|column| place(&column.name).unwrap_or(usize::MAX));
        }
        let path = group.path();
        ensure!(
            !members.columns.is_empty(),
            NotATable,
            "{path} is a group with no one-dimensional dataset; name a dataset in it"
        );
        Ok(members)
    }
}

/// The columns that one dataset of a log gives. Its statistics give none.
fn of_log(variable: Variable, log: &Log) -> Result<Vec<Variable>> {
    let is_by_time = variable.shape().first() == log.time.shape().first();
    match (variable.name.as_str(), log.clock()) {
        ("time", Some(clock)) if !log.time.datatype().is_string() => {
            Ok(vec![variable.moments(ABSOLUTE_TIME, clock)?, variable].into_iter().rev().collect())
        }
        (ABSOLUTE_TIME, Some(_)) if is_by_time => split(&variable.renamed(format!("{ABSOLUTE_TIME}_stored"))),
        // Values that are more or fewer than the times are an error, and are not left out.
        (name, _) if is_by_time || name == "value" => split(&variable),
        _ => Ok(Vec::new()),
    }
}

/// A column for each element of a row. There is none for a scalar, or where the rows are images.
fn split(variable: &Variable) -> Result<Vec<Variable>> {
    let column = |at: u64, name: String| {
        Ok(variable.slice(&Selection::from_iter([Index::from(..), Index::from(at)]))?.renamed(name))
    };
    match *variable.shape() {
        [_] => Ok(vec![variable.clone()]),
        [_, 1] => Ok(vec![column(0, variable.name.clone())?]),
        [_, width @ ..=MAX_COLUMNS_OF_ONE] => {
            (0..width).map(|at| column(at, format!("{}[{at}]", variable.name))).collect()
        }
        _ => Ok(Vec::new()),
    }
}

/// The columns that `names` chooses in a group. A name may also be a path below it.
pub(super) fn chosen(group: &Group, names: &[String], characters: Characters) -> Result<Vec<Variable>> {
    let log = Log::of(group);
    let mut columns = Vec::new();
    for name in names {
        if let Some(log) = log.as_ref().filter(|_| name == ABSOLUTE_TIME)
            && let Some(clock) = log.clock()
        {
            columns.push(Variable::dataset(&group.file()?, &log.time).moments(name, clock)?);
            continue;
        }
        let Some(object) = group.optional_object(h5lite::unescape_name(name.as_bytes()))? else {
            let members = text::shorten(text::join(group.links()?.iter().map(|link| link.name()), ", "), 300);
            bail!(UnknownColumn, "{} has no column {name:?}, only {members}", group.path());
        };
        let variable = Variable::dataset(&object.file()?, &object.into_dataset()?).renamed(name.clone());
        let is_spelled = characters == Characters::Joined && variable.is_character_array();
        let mut parts = split(&if is_spelled { variable.spelled()? } else { variable.clone() })?;
        ensure!(
            !parts.is_empty(),
            NotATable,
            "{} has the shape {:?}, so it is no column",
            variable.path(),
            variable.shape()
        );
        columns.append(&mut parts);
    }
    Ok(columns)
}

impl Data {
    /// Fails unless the columns are equally long, and each has a name of its own.
    pub(super) fn of_columns(path: &str, columns: Vec<Variable>, left_out: Vec<String>) -> Result<Self> {
        ensure!(!columns.is_empty(), NotATable, "{path}: no column is chosen");
        if let Some([a, b]) = columns.windows(2).find(|pair| pair[0].len() != pair[1].len()) {
            let lengths = format!("{} has {} rows and {} has {}", a.name, a.len(), b.name, b.len());
            bail!(NotATable, "{path} is not a table, as {lengths}; name a dataset in it, or choose columns");
        }
        let mut names = std::collections::HashSet::new();
        if let Some(twice) = columns.iter().find(|column| !names.insert(&column.name)) {
            bail!(DuplicateColumn, "{path}: two columns are called {:?}", twice.name);
        }
        Ok(Self { variables: columns, is_group: true, left_out })
    }
}
