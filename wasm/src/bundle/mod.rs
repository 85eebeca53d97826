//! The requests about a run bundle.

mod rows;
mod series;
mod summary;

use std::io;

use h5lite::{Result, Storage};
use labarc_schemas::bundle::{self, Bundle, Directory, Filter};
use serde::Deserialize;

use crate::host::{self, HostFile};
use crate::reply::{self, json};
use crate::{Session, invalid};
use rows::Cursor;

const NS_PER_SECOND: f64 = 1e9;

pub struct Run {
    /// Without a manifest nothing can be read, but it can still be verified.
    bundle: Result<Bundle>,
    cursor: Option<Cursor>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Request {
    Summary {},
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
        Ok(Self { bundle: Bundle::from_directory(HostFolder), cursor: None })
    }

    fn answer(&mut self, request: Request) -> Result<String> {
        let bundle = self.bundle.as_ref().map_err(Clone::clone);
        match request {
            Request::Summary {} => json(&summary::of(bundle?)),
            Request::Warnings {} => json(&bundle.map(Bundle::warnings).unwrap_or_default()),
            Request::Verify {} => reply::report(bundle::verify(HostFolder)?),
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

struct HostFolder;

impl Directory for HostFolder {
    fn files(&self) -> io::Result<Vec<(String, u64)>> {
        Ok(serde_json::from_str(&host::list())?)
    }

    fn open(&self, path: &str) -> io::Result<Box<dyn Storage>> {
        Ok(Box::new(HostFile::open(path)?))
    }
}
