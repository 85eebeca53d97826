//! A histogram as a folder of images, as iBeatles and NeuNorm load one.

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{BufWriter, Write as _};
use std::path::Path;

use h5lite::Result;
use tiff::encoder::{TiffEncoder, colortype};

use super::{Histogram, PixelMasks};
use crate::error::{ensure, error};

/// How many counts are read at a time.
const SLAB_COUNTS: usize = 1 << 23;
const MIN_DIGITS: usize = 5;

impl Histogram {
    /// Writes `NAME_00000.tif` and so on into `folder`, one for each bin of time of flight at the angle with
    /// this index, and `NAME_Spectra.txt`. The pixels that `masks` flags get no counts. `progress` is told
    /// how many frames are written, and how many there are.
    ///
    /// A frame has 32-bit counts, with y down and x across. The text has `shutter_time,counts` for each: the
    /// start of its bin in seconds, and its sum.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if there is no such angle, if the masks have another size, or if the start of a
    /// lone bin is not known. `Conversion` if a count is 2³¹ or more, and `Io` if a file cannot be written.
    pub fn write_frames(
        &self,
        angle: usize,
        masks: Option<&PixelMasks>,
        folder: &Path,
        name: &str,
        mut progress: impl FnMut(u64, u64),
    ) -> Result<()> {
        let [_, bins, height, width] = self.axes().shape();
        let pixels = height * width;
        ensure!(pixels > 0, InvalidInput, "the histogram has no pixels");
        if let Some(PixelMasks { size, .. }) = masks {
            let fits = [size.width, size.height].map(usize::from) == [width, height];
            ensure!(fits, InvalidInput, "the masks are {size}, and the histogram is {width}x{height}");
        }
        let edges =
            self.tof_edges().ok_or_else(|| error!(InvalidInput, "it does not tell where its bin starts"))?;
        let digits = bins.saturating_sub(1).to_string().len().max(MIN_DIGITS);
        let mut spectrum = String::from("shutter_time,counts\n");
        let step = (SLAB_COUNTS / pixels).max(1);
        for first in (0..bins).step_by(step) {
            let counts = self.read([angle..angle + 1, first..bins.min(first + step), 0..height, 0..width])?;
            for (bin, counts) in (first..).zip(counts.chunks(pixels)) {
                let frame = frame_of(counts, masks).map_err(|error| error.in_object(self.path()))?;
                write_tiff(&folder.join(format!("{name}_{bin:0digits$}.tif")), &frame, width)?;
                let sum: u64 = frame.iter().map(|&count| u64::from(count)).sum();
                writeln!(spectrum, "{},{sum}", edges[bin] / 1e9).expect("a string takes any text");
                progress(bin as u64 + 1, bins as u64);
            }
        }
        Ok(fs::write(folder.join(format!("{name}_Spectra.txt")), spectrum)?)
    }
}

fn frame_of(counts: &[u64], masks: Option<&PixelMasks>) -> Result<Vec<u32>> {
    let mut frame = Vec::with_capacity(counts.len());
    for (pixel, &count) in counts.iter().enumerate() {
        let count = if masks.is_some_and(|masks| masks.flags(pixel)) { 0 } else { count };
        // Pillow, which both programs use, reads 32-bit pixels as signed.
        ensure!(
            i32::try_from(count).is_ok(),
            Conversion,
            "a pixel has {count} counts, which no frame can hold"
        );
        frame.push(count as u32);
    }
    Ok(frame)
}

fn write_tiff(path: &Path, frame: &[u32], width: usize) -> Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    let height = frame.len() / width;
    let written = TiffEncoder::new(&mut out)
        .and_then(|mut tiff| tiff.write_image::<colortype::Gray32>(width as u32, height as u32, frame));
    match written {
        Ok(()) => Ok(out.flush()?),
        Err(tiff::TiffError::IoError(cause)) => Err(cause.into()),
        Err(other) => Err(error!(Unsupported, "{other}")),
    }
}
