//! The pixels that are not to be trusted.

use h5lite::{Compression, Dataset, DatasetSpec, Group, Result, Writer};

use super::axes::Size;
use crate::attributes::Attributes;
use crate::error::{ensure, error};

const NAMES: [&str; 2] = ["dead", "hot"];
const STATISTICS: [&str; 4] = ["hot_sigma", "hot_threshold", "mean", "std_dev"];

/// The group `pixel_masks`. Masks run row by row, and are true where a pixel is flagged.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PixelMasks {
    /// The size of each mask.
    pub size: Size,
    /// The pixels without any count.
    pub dead: Vec<bool>,
    /// The pixels with more counts than `hot_threshold`.
    pub hot: Vec<bool>,
    /// How many standard deviations above the mean the threshold lies.
    pub hot_sigma: Option<f64>,
    /// The counts above which a pixel is hot.
    pub hot_threshold: Option<f64>,
    /// The mean counts of the pixels that have any.
    pub mean: Option<f64>,
    /// Their population standard deviation.
    pub std_dev: Option<f64>,
}

impl PixelMasks {
    /// Masks without the statistics that led to them.
    pub fn new(size: Size, dead: Vec<bool>, hot: Vec<bool>) -> Self {
        Self { size, dead, hot, hot_sigma: None, hot_threshold: None, mean: None, std_dev: None }
    }

    /// Whether the pixel with this index is dead or hot.
    pub(super) fn flags(&self, pixel: usize) -> bool {
        self.dead.get(pixel) == Some(&true) || self.hot.get(pixel) == Some(&true)
    }

    /// The masks that flag each pixel that either of the two flags.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if their sizes differ.
    pub fn union(&self, other: &Self) -> Result<Self> {
        ensure!(
            self.size == other.size,
            InvalidInput,
            "masks of {} and of {} do not match",
            self.size,
            other.size
        );
        if self == other {
            return Ok(self.clone());
        }
        let either = |a: &[bool], b: &[bool]| a.iter().zip(b).map(|(a, b)| *a || *b).collect();
        Ok(Self::new(self.size, either(&self.dead, &other.dead), either(&self.hot, &other.hot)))
    }

    pub(super) fn read(group: &Group) -> Result<Self> {
        let dead = group.dataset(NAMES[0])?;
        let hot = group.dataset(NAMES[1])?;
        let of_shape = match *dead.shape() {
            [height, width] => width.try_into().ok().zip(height.try_into().ok()),
            _ => None,
        };
        let size = Size::read(group)?.or(of_shape.map(|(width, height)| Size::new(width, height)));
        let size = size.ok_or_else(|| error!(Corrupt, "it is not an image").in_object(dead.path()))?;
        let dead = read_mask(&dead, size).map_err(|error| error.in_object(dead.path()))?;
        let hot = read_mask(&hot, size).map_err(|error| error.in_object(hot.path()))?;
        let mut attributes = Attributes::of(group);
        let [hot_sigma, hot_threshold, mean, std_dev] = STATISTICS.map(|name| attributes.optional(name));
        attributes.finish(Self { size, dead, hot, hot_sigma, hot_threshold, mean, std_dev })
    }

    pub(super) fn check(&self) -> Result<()> {
        let size = self.size;
        let fits = |mask: &[bool]| mask.len() == self.size.pixels();
        ensure!(fits(&self.dead) && fits(&self.hot), InvalidInput, "the masks do not have {size} pixels");
        Ok(())
    }

    pub(super) fn write(&self, writer: &mut Writer, path: &str, compression: Compression) -> Result<()> {
        writer.create_group(path)?;
        writer.set_attr(path, "NX_class", "NXdata")?;
        self.size.write(writer, path)?;
        let statistics = [self.hot_sigma, self.hot_threshold, self.mean, self.std_dev];
        for (name, value) in STATISTICS.into_iter().zip(statistics) {
            if let Some(value) = value {
                writer.set_attr(path, name, value)?;
            }
        }
        let spec = DatasetSpec::of::<u8>(&[self.size.height.into(), self.size.width.into()]);
        let spec = spec.compression(compression);
        for (name, mask) in NAMES.into_iter().zip([&self.dead, &self.hot]) {
            let path = format!("{path}/{name}");
            writer.create_dataset(&path, &spec)?;
            writer.write(&path, &Vec::from_iter(mask.iter().map(|&flag| u8::from(flag))))?;
        }
        Ok(())
    }

    /// Without these attributes, scippnexus warns and loads no `DataArray`.
    pub(super) fn describe_for_scipp(writer: &mut Writer, path: &str) -> Result<()> {
        writer.set_attr(path, "signal", NAMES[0])?;
        writer.set_attr_list(path, "axes", &["y", "x"])?;
        writer.set_attr_list(path, "hot_indices", &[0, 1])
    }
}

fn read_mask(mask: &Dataset, size: Size) -> Result<Vec<bool>> {
    let shape = mask.shape();
    let fits = shape == [size.height, size.width].map(u64::from);
    ensure!(fits, Corrupt, "its shape is {shape:?}, on a detector of {size}");
    let flags = mask.read::<u8>()?;
    ensure!(flags.iter().all(|&flag| flag <= 1), Corrupt, "it has values other than 0 and 1");
    Ok(flags.into_iter().map(|flag| flag == 1).collect())
}
