//! The requests about an HDF5 file.

mod elements;
mod fits;
mod neutrons;
mod object;
mod part;
mod plot;
mod run;
mod tree;

use h5lite::{File, OpenOptions, Result};
use labarc_schemas::Kind;
use labarc_schemas::describe::{Facts, text};
use labarc_schemas::events::Run;
use serde::{Deserialize, Serialize};

use crate::Session;
use crate::host::HostFile;
use crate::reply::{self, json};
use fits::Fits;
use neutrons::{Choice, Detector, Source};
use part::Part;
use tree::{Index, Path};

pub struct Hdf5 {
    file: File,
    // These are made by the first request that needs them.
    index: Option<Index>,
    fits: Option<Fits>,
    detector: Option<(Source, Detector)>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Request {
    Summary {},
    Warnings {},
    Verify {},
    Digest {},
    Links { path: Path },
    Find { text: String, limit: usize },
    Info { path: Path },
    Attributes { path: Path },
    Describe { path: Path },
    Storage { path: Path },
    Read(Part),
    Numbers(Part),
    Cells { part: Part, longest: Option<usize> },
    Envelope { part: Part, buckets: u32 },
    Fits {},
    Fit { index: usize },
    Compare { metric: String },
    Run {},
    Moments { path: Path },
    Detectors {},
    Axes(Choice),
    Image(Choice),
    Spectrum(Choice),
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Summary {
    kind: &'static str,
    size: u64,
    /// Whether the file has more to tell about its run than its tree shows.
    has_run: bool,
    facts: Facts,
}

impl Session for Hdf5 {
    type Request = Request;

    fn open() -> Result<Self> {
        Ok(Self {
            file: OpenOptions::new().open_storage(HostFile::open("")?)?,
            index: None,
            fits: None,
            detector: None,
        })
    }

    fn answer(&mut self, request: Request) -> Result<String> {
        let file = &self.file;
        match request {
            Request::Summary {} => json(&summary(file)),
            Request::Warnings {} => json(&file.warnings()),
            // Opened anew, so that what was looked at before leaves no warnings in the report.
            Request::Verify {} => reply::report(labarc_schemas::verify(&Self::open()?.file)),
            Request::Digest {} => json(&file.digest().map(|line| json(&line)).collect::<Result<Vec<_>>>()?),
            Request::Links { path } => json(&tree::links(&file.group(path)?)?),
            Request::Find { text, limit } => {
                json(&self.index.get_or_insert_with(|| Index::new(file)).find(&text, limit))
            }
            Request::Info { path } => json(&object::Info::of(&file.object(path)?)?),
            Request::Attributes { path } => json(&object::attributes(&file.object(path)?)?),
            Request::Describe { path } => json(&object::describe(&file.object(path)?)?),
            Request::Storage { path } => json(&object::storage(&file.dataset(path)?)?),
            Request::Read(part) => {
                let part = part.open(file)?;
                json(&elements::read(&part.home, &part.view)?)
            }
            Request::Numbers(part) => json(&plot::numbers(&part.open(file)?)?),
            Request::Cells { part, longest } => json(&elements::cells(&part.open(file)?, longest)?),
            Request::Envelope { part, buckets } => json(&plot::envelope(&part.open(file)?, buckets)?),
            Request::Fits {} => self.fits()?.list(),
            Request::Fit { index } => self.fits()?.tables(index),
            Request::Compare { metric } => self.fits()?.compare(&metric),
            Request::Run {} => json(&run::overview(file)),
            Request::Moments { path } => json(&run::moments(&file.group(path)?)?),
            Request::Detectors {} => json(&neutrons::sources(file)?),
            Request::Axes(choice) => json(&self.detector(&choice)?.axes(&choice)?),
            Request::Image(choice) => json(&self.detector(&choice)?.image(&choice)?),
            Request::Spectrum(choice) => json(&self.detector(&choice)?.spectrum(&choice)?),
        }
    }
}

impl Hdf5 {
    fn detector(&mut self, choice: &Choice) -> Result<&Detector> {
        let source = choice.source();
        let detector = match self.detector.take() {
            Some((held, detector)) if held == source => detector,
            _ => Detector::open(&self.file, &source)?,
        };
        Ok(&self.detector.insert((source, detector)).1)
    }

    fn fits(&mut self) -> Result<&Fits> {
        let fits = match self.fits.take() {
            Some(fits) => fits,
            None => Fits::read(&self.file)?,
        };
        Ok(self.fits.insert(fits))
    }
}

fn summary(file: &File) -> Summary {
    let mut facts = Facts::default();
    facts.add("size", text::bytes(file.size()));
    facts.add("superblock", format!("version {}", file.superblock_version()));
    facts.add_lines("user block", Some(file.user_block_size()).filter(|&size| size > 0).map(text::bytes));
    let kind = Kind::of(file);
    let is_told = |run: Run| {
        !run.logs.is_empty()
            || (kind == Kind::NeutronEvents && (run.title.is_some() || run.start_time.is_some()))
    };
    Summary { kind: kind.code(), size: file.size(), has_run: Run::of(file).is_some_and(is_told), facts }
}
