//! `labarc events frames`: a histogram as images, for iBeatles and NeuNorm.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::app::App;
use crate::commands::examples;
use crate::json;
use crate::new_file::NewFolder;
use crate::terminal::{Progress, text};

/// Write a TIFF image for each time bin of a histogram, as iBeatles and NeuNorm load them
///
/// NAME_00000.tif and the following have 32-bit counts. NAME_Spectra.txt has the start of each bin in
/// seconds, and its counts. Of several rotation angles, each gets a folder of its own.
#[derive(clap::Args)]
#[command(after_help = examples![
    "events frames binned.h5 -o sample",
    "events frames scan.h5 -o at90 --rot-angle 90 --apply-masks",
])]
pub struct Frames {
    /// A file with a histogram
    histogram: PathBuf,
    /// The new folder
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// How the names of the files start [default: as that of HISTOGRAM]
    #[arg(long)]
    name: Option<String>,
    /// Only this angle
    #[arg(long, value_name = "DEG", allow_negative_numbers = true)]
    rot_angle: Option<f64>,
    /// Give the dead and hot pixels of the file's masks no counts
    #[arg(long)]
    apply_masks: bool,
    /// Write into DIR even if it holds files, replacing all frames of this name
    #[arg(long)]
    force: bool,
    /// Print the report as one line of JSON
    #[arg(long)]
    json: bool,
}

impl Frames {
    pub fn run(self, app: &mut App) -> Result<()> {
        let shown = || self.histogram.display().to_string();
        let histogram = super::open_histogram(app, &self.histogram)?;
        let masks = self.apply_masks.then(|| super::open_masks(app, &self.histogram)).transpose()?;
        let name = self.name()?;
        let degrees = histogram.axes().rot_angle.centres();
        let angles = match self.rot_angle {
            Some(wanted) => vec![super::find_angle(&histogram, wanted).with_context(shown)?],
            None => Vec::from_iter(0..degrees.len()),
        };
        ensure!(!angles.is_empty(), "{}: its histogram has no angle yet", shown());
        let output = NewFolder::create(&self.output, self.force)?;
        let (progress, mut tell) = Progress::told("writing");
        let mut stale = Vec::new();
        for (done, &angle) in (0..).zip(&angles) {
            let below = if angles.len() > 1 {
                format!("angle_{angle:04}_{}deg", degrees[angle])
            } else {
                String::new()
            };
            let folder = output.path().join(&below);
            fs::create_dir_all(&folder).with_context(|| format!("cannot write {}", self.output.display()))?;
            let tell = |frames: u64, all: u64| tell(done * all + frames, angles.len() as u64 * all);
            let written = histogram.write_frames(angle, masks.as_ref(), &folder, &name, tell);
            written.with_context(|| {
                format!("cannot write the frames of {} to {}", shown(), self.output.display())
            })?;
            stale.extend(stale_frames(&self.output.join(&below), &folder, &name));
        }
        drop(progress);
        output.finish()?;
        for path in stale {
            fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
        }

        let [_, frames, height, width] = histogram.axes().shape();
        let path = self.output.display().to_string();
        if self.json {
            let report = serde_json::json!({"path": path, "name": name, "shape": [angles.len(), frames, height, width]});
            return Ok(json::write_line(&mut app.out, &report)?);
        }
        let frames = text::count(frames as u64, "frame");
        let each =
            if angles.len() > 1 { format!(", for each of {} angles", angles.len()) } else { String::new() };
        Ok(writeln!(app.out, "{}: {frames} of {width}x{height} pixels{each}", text::escape(&path))?)
    }

    fn name(&self) -> Result<String> {
        let own = self.histogram.file_stem().unwrap_or_default().to_string_lossy();
        let name = self.name.as_deref().unwrap_or(own.trim_end_matches(".nxs"));
        ensure!(!name.is_empty() && !name.contains(['/', '\\']), "--name must be a name, without a folder");
        Ok(name.to_owned())
    }
}

/// The frames of an earlier histogram with more bins, which would be loaded with the new ones.
fn stale_frames(old: &Path, new: &Path, name: &str) -> Vec<PathBuf> {
    let is_frame = |file: &str| {
        let number = file.strip_prefix(name).and_then(|rest| rest.strip_prefix('_')?.strip_suffix(".tif"));
        number.is_some_and(|number| number.parse::<u32>().is_ok()) && !new.join(file).exists()
    };
    let entries = fs::read_dir(old).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_name().to_str().is_some_and(is_frame))
        .map(|entry| entry.path())
        .collect()
}
