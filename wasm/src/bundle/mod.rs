//! The requests about a run bundle.

mod rows;
mod series;
mod summary;

use std::io;
use std::sync::Arc;

use h5lite::{Limits, Result, Storage};
use labarc_schemas::bundle::{self, Bundle, Directory, Filter, Zipped};
use serde::Deserialize;

use crate::host::{self, HostFile};
use crate::reply::{self, json};
use crate::{Session, invalid};
use rows::Cursor;

const NS_PER_SECOND: f64 = 1e9;

pub struct Run {
    files: Files,
    /// Without a manifest nothing can be read, but it can still be verified.
    bundle: Result<Bundle>,
    cursor: Option<Cursor>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Request {
    Summary {},
    Files {},
    Warnings {},
    Verify {},
    Channels {},
    Series(series::Request),
    Count { table: String },
    Rows { table: String, start: u64, count: u64 },
    Log {},
}

impl Session for Run {
    type Request = Request;

    fn open() -> Result<Self> {
        labarc_schemas::columnar::CATCH_PANIC.get_or_init(|| |mut work| host::attempt(&mut work));
        let files = Files::given()?;
        Ok(Self { bundle: Bundle::from_directory(files.clone()), files, cursor: None })
    }

    fn answer(&mut self, request: Request) -> Result<String> {
        let bundle = self.bundle.as_ref().map_err(Clone::clone);
        match request {
            Request::Summary {} => json(&summary::of(bundle?)),
            Request::Files {} => json(&self.files.files()?),
            Request::Warnings {} => json(&bundle.map(Bundle::warnings).unwrap_or_default()),
            Request::Verify {} => reply::report(bundle::verify(self.files.clone())?),
            Request::Channels {} => json(&summary::channels(bundle?.channels(&Filter::new())?)),
            Request::Series(request) => json(&series::read(bundle?, &request)?),
            Request::Count { table } => {
                let bundle = bundle?;
                json(&bundle.count(&find(bundle, &table)?)?)
            }
            Request::Rows { table, start, count } => {
                let bundle = bundle?;
                json(&rows::read(bundle, &mut self.cursor, find(bundle, &table)?, start, count)?)
            }
            Request::Log {} => json(&summary::log(&bundle?.log()?)?),
        }
    }
}

fn find(bundle: &Bundle, name: &str) -> Result<bundle::Table> {
    // A run with no readings has no file for them, which is an empty table and no error.
    let mut tables = bundle.tables().into_iter().chain([bundle::Table::Scalars]);
    tables
        .find(|table| table.to_string() == name)
        .ok_or_else(|| invalid(format!("there is no table {name:?}")))
}

/// The files of the bundle.
#[derive(Clone)]
enum Files {
    Folder,
    Zipped(Arc<Zipped>),
}

impl Files {
    /// The host gives a ZIP archive as a folder of one file with no name.
    fn given() -> Result<Self> {
        if !matches!(&Self::Folder.files()?[..], [(name, _)] if name.is_empty()) {
            return Ok(Self::Folder);
        }
        Ok(Self::Zipped(Zipped::from_storage(Box::new(HostFile::open("")?), Limits::default())?.into()))
    }
}

impl Directory for Files {
    fn files(&self) -> io::Result<Vec<(String, u64)>> {
        match self {
            Self::Folder => Ok(serde_json::from_str(&host::list())?),
            Self::Zipped(zipped) => zipped.files(),
        }
    }

    fn open(&self, path: &str) -> io::Result<Box<dyn Storage>> {
        match self {
            Self::Folder => Ok(Box::new(HostFile::open(path)?)),
            Self::Zipped(zipped) => Directory::open(&**zipped, path),
        }
    }
}
