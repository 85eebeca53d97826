//! `labarc events spectrum`: counts against time of flight and energy.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use labarc_schemas::events::{Conversion, Histogram, NeutronFile, Region, Size};
use labarc_tables::{CsvText, Format};

use super::inputs::Choice;
use super::ranges::parse_region;
use crate::app::App;
use crate::commands::examples;
use crate::new_file::{NewFile, refuse_input};
use crate::rows::{Print, Rows};

/// Print the counts of a region against time of flight and energy, as CSV
///
/// The columns are tof_ns, the centre of each bin; energy_eV, if the flight path and the offset are
/// known; and counts. A file without events gives the spectrum of its histogram, and so does
/// --group histogram.
#[derive(clap::Args)]
#[command(after_help = examples![
    "events spectrum run.h5 --bins 1000 --region 200:300,200:300",
    "events spectrum binned.h5 --rot-angle 90 -o spectrum.csv",
])]
pub struct Spectrum {
    /// Files of events, which are added up, or one with a histogram
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    /// The pixels, without X1 and Y1 [default: all]
    #[arg(long, value_name = "X0:X1,Y0:Y1", value_parser = parse_region)]
    region: Option<Region>,
    #[command(flatten)]
    choice: Choice,
    /// One angle of a histogram [default: the sum of all]
    #[arg(long, value_name = "DEG", allow_negative_numbers = true)]
    rot_angle: Option<f64>,
    /// A new file in place of standard output: .csv, .json, .parquet or .arrow
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Replace OUT if it exists
    #[arg(long)]
    force: bool,
    /// Print a JSON list, with an object for each bin
    #[arg(long, conflicts_with = "output")]
    json: bool,
}

struct Counted {
    tof_ns: Vec<f64>,
    counts: Vec<u64>,
    conversion: Conversion,
}

impl Spectrum {
    pub fn run(self, app: &mut App) -> Result<()> {
        let mut output = None;
        if let Some(path) = &self.output {
            for input in &self.inputs {
                refuse_input(path, input)?;
            }
            output = Some((
                Format::of(path, CsvText::Defused)?,
                NewFile::create(path, self.force, &self.inputs[0])?,
            ));
        }
        let Counted { tof_ns, counts, conversion } = match self.histogram(app)? {
            Some(histogram) => {
                self.of_histogram(&histogram).with_context(|| self.inputs[0].display().to_string())?
            }
            None => self.of_events(app)?,
        };
        let bins = Vec::from_iter(tof_ns.into_iter().zip(counts));
        let mut rows = Rows::new(&bins);
        rows.number("tof_ns", |&(tof, _)| Some(tof));
        if conversion.energy_ev(0.0).is_some() {
            rows.number("energy_eV", |&(tof, _)| conversion.energy_ev(tof));
        }
        rows.count("counts", |&(_, count)| usize::try_from(count).ok());
        match output {
            None if self.json => rows.write_json(&mut app.out),
            None => rows.write_csv(CsvText::Raw, &mut app.out),
            Some((format, file)) => {
                let batch = rows.into_batch()?;
                file.finish(|out| Ok(format.write_batches(batch.schema(), [Ok(batch)], out)?))
            }
        }
    }

    /// The histogram, if that is what is meant.
    fn histogram(&self, app: &App) -> Result<Option<Histogram>> {
        let path = &self.inputs[0];
        let read = || {
            let file = NeutronFile::read(&app.open_options.open(path)?)?;
            let is_meant = match self.choice.group.as_deref() {
                Some(group) => group.trim_end_matches('/').rsplit('/').next() == Some("histogram"),
                None => file.all_events().is_empty() || self.rot_angle.is_some(),
            };
            if is_meant { file.histogram() } else { Ok(None) }
        };
        read().with_context(|| path.display().to_string())
    }

    fn of_histogram(&self, histogram: &Histogram) -> Result<Counted> {
        ensure!(self.inputs.len() == 1, "add histograms up with `labarc events sum` first");
        ensure!(
            !self.choice.is_for_events(),
            "a histogram has its bins and pixels; options such as --bins, --tof-range, --rows and --size are for events"
        );
        let axes = histogram.axes();
        let region = self.region.as_ref().map(|pixels| histogram.bins_in(pixels)).transpose()?;
        super::warn_of_left_edges(histogram);
        let angles = match self.rot_angle.map(|wanted| super::find_angle(histogram, wanted)).transpose()? {
            Some(at) => at..at + 1,
            None => 0..axes.rot_angle.bins(),
        };
        let stored = [(self.inputs[0].as_path(), histogram.conversion())];
        let conversion = self.choice.beamline.resolve(stored.into_iter())?;
        Ok(Counted {
            tof_ns: axes.tof.centres(),
            counts: histogram.spectrum(angles, region.as_ref())?,
            conversion,
        })
    }

    fn of_events(&self, app: &mut App) -> Result<Counted> {
        ensure!(self.rot_angle.is_none(), "--rot-angle is for a histogram, and these are events");
        let inputs = self.choice.open(app, &self.inputs)?;
        let conversion = self.choice.conversion(&inputs)?;
        let bins = match self.choice.model(app)? {
            Some((bins, _)) => bins,
            None => self.choice.bins(&inputs)?,
        };
        let region =
            self.region.clone().or(self.choice.size.map(|size| Region::new(0..size.width, 0..size.height)));
        let mut counts = vec![0; bins.count()];
        for input in &inputs {
            if region.is_some() {
                input.expect_pixels()?;
            }
            self.check_region(self.choice.size.or(input.events.size()))?;
            let own =
                input.read("counting", |it| self.choice.rows_of(it).spectrum(&bins, region.as_ref()))?;
            for (sum, count) in counts.iter_mut().zip(own) {
                *sum += count;
            }
        }
        Ok(Counted { tof_ns: bins.axis().centres(), counts, conversion })
    }

    fn check_region(&self, size: Option<Size>) -> Result<()> {
        let Some((region, size)) = self.region.as_ref().zip(size) else { return Ok(()) };
        ensure!(
            region.x.start < size.width && region.y.start < size.height,
            "the region is not on the {size} detector"
        );
        Ok(())
    }
}
