//! How much beam some counts had, which is what they are normalised by.

use h5lite::{Dataset, Group, Result, Value, Writer};
use labarc_tables::conventions::time;

use super::contract::ENTRY;
use super::read::{entry_of, find, text};
use super::{Events, Histogram, NeutronWriter};

const CHARGE: &str = "proton_charge";
const DURATION: &str = "duration";
/// The attribute with the share of each rotation angle, where a histogram has several.
const BY_ANGLE: &str = "by_angle";
const PC_PER_MICROAMP_HOUR: f64 = 3.6e9;

/// The entry's `proton_charge` and `duration`, as far as it tells them in known units.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Exposure {
    /// In picocoulombs.
    pub proton_charge_pc: Option<f64>,
    /// In seconds.
    pub duration_s: Option<f64>,
}

impl Exposure {
    pub(super) fn of_entry(entry: &Group) -> Self {
        let number =
            |dataset: &Dataset| dataset.read_scalar::<Value>().ok()?.as_f64().filter(|it| it.is_finite());
        let units = |dataset: &Dataset| text(dataset.as_object(), "units");
        let charge = |dataset: Dataset| {
            // The Spallation Neutron Source counts in picocoulombs, and others do not.
            let scale = match units(&dataset) {
                Some(units) => picocoulombs_in(&units)?,
                None => find::is_sns_entry(entry).then_some(1.0)?,
            };
            Some(number(&dataset)? * scale)
        };
        let duration = |dataset: Dataset| {
            let picoseconds = time::picoseconds_in(&units(&dataset).unwrap_or("s".into()))?;
            Some(number(&dataset)? * (picoseconds as f64 / 1e12))
        };
        Self {
            // rustpix writes 0 for a charge that it does not know, and nothing can be divided by it.
            proton_charge_pc: entry.dataset(CHARGE).ok().and_then(charge).filter(|&charge| charge != 0.0),
            duration_s: entry.dataset(DURATION).ok().and_then(duration),
        }
    }

    /// A sum is known only if all its parts are.
    pub(super) fn sum(parts: impl IntoIterator<Item = Self>) -> Self {
        let add = |a: Self, b: Self| Self {
            proton_charge_pc: a.proton_charge_pc.zip(b.proton_charge_pc).map(|(a, b)| a + b),
            duration_s: a.duration_s.zip(b.duration_s).map(|(a, b)| a + b),
        };
        parts.into_iter().reduce(add).unwrap_or_default()
    }

    /// Writes what the entry lacks. Each is a list of one number, as in a facility's file, where NeuNorm
    /// looks for it.
    pub(super) fn write(self, writer: &mut Writer, by_angle: &[Self]) -> Result<()> {
        type Get = fn(&Exposure) -> Option<f64>;
        let parts: [(_, _, Get); 2] =
            [(CHARGE, "pC", |it| it.proton_charge_pc), (DURATION, "s", |it| it.duration_s)];
        for (name, units, get) in parts {
            let path = format!("{ENTRY}/{name}");
            let Some(total) = get(&self) else { continue };
            if writer.exists(&path)? {
                continue;
            }
            writer.create_dataset_from(&path, &[total])?;
            writer.set_attr(&path, "units", units)?;
            if let Some(shares) =
                by_angle.iter().map(get).collect::<Option<Vec<_>>>().filter(|it| it.len() > 1)
            {
                writer.set_attr_list(&path, BY_ANGLE, &shares)?;
            }
        }
        Ok(())
    }
}

fn picocoulombs_in(units: &str) -> Option<f64> {
    let word = units.to_lowercase().replace([' ', '*', '.', '·', '-', '_'], "").replace(['µ', 'μ'], "u");
    let word = word.replace("micro", "u").replace("pico", "p").replace("nano", "n").replace("milli", "m");
    Some(
        match word
            .trim_end_matches('s')
            .replace("coulomb", "c")
            .replace("ampere", "a")
            .replace("amp", "a")
            .as_str()
        {
            "pc" => 1.0,
            "nc" => 1e3,
            "uc" => 1e6,
            "mc" => 1e9,
            "c" => 1e12,
            "uah" | "uahr" | "uahour" => PC_PER_MICROAMP_HOUR,
            _ => return None,
        },
    )
}

impl Events {
    /// That of the run. A part of its [`rows`](Self::rows) has none, as the file does not tell its share.
    pub fn exposure(&self) -> Exposure {
        let is_whole = self.stored_len().is_ok_and(|length| length == self.len());
        entry_of(&self.group).filter(|_| is_whole).map(|entry| Exposure::of_entry(&entry)).unwrap_or_default()
    }
}

impl Histogram {
    /// That of all its angles together.
    pub fn exposure(&self) -> Exposure {
        entry_of(&self.group).map(|entry| Exposure::of_entry(&entry)).unwrap_or_default()
    }

    /// That of one rotation angle, by its index.
    pub fn exposure_at(&self, angle: usize) -> Exposure {
        let angles = self.axes().rot_angle.bins();
        if angles == 1 && angle == 0 {
            return self.exposure();
        }
        let share = |name: &str| {
            let shares =
                entry_of(&self.group)?.dataset(name).ok()?.attr(BY_ANGLE).ok()?.read::<f64>().ok()?;
            shares.get(angle).copied().filter(|_| shares.len() == angles)
        };
        Exposure { proton_charge_pc: share(CHARGE), duration_s: share(DURATION) }
    }
}

impl NeutronWriter {
    /// Stores the summed exposure of events at rotation angles, unless the entry has one.
    ///
    /// [`bin_events`](Self::bin_events) does this itself. It is for a histogram that was added up from
    /// parts of these events.
    ///
    /// # Errors
    ///
    /// As for any write.
    pub fn write_exposure(&mut self, sources: &[(f64, Events)]) -> Result<()> {
        self.change(|this| write_sum(&mut this.writer, sources))
    }
}

pub(super) fn write_sum(writer: &mut Writer, sources: &[(f64, Events)]) -> Result<()> {
    let mut angles: Vec<(f64, Exposure)> = Vec::new();
    for (angle, events) in sources {
        match angles.iter_mut().find(|(other, _)| other == angle) {
            Some((_, sum)) => *sum = Exposure::sum([*sum, events.exposure()]),
            None => angles.push((*angle, events.exposure())),
        }
    }
    let by_angle = Vec::from_iter(angles.into_iter().map(|(_, exposure)| exposure));
    Exposure::sum(by_angle.iter().copied()).write(writer, &by_angle)
}

/// Removes the exposure of a histogram, which is no longer that of all its angles.
pub(super) fn forget(writer: &mut Writer) -> Result<()> {
    for name in [CHARGE, DURATION] {
        let path = format!("{ENTRY}/{name}");
        let is_ours = |dataset: Dataset| {
            dataset.shape() == [1]
                && matches!(text(dataset.as_object(), "units").as_deref(), Some("pC" | "s"))
        };
        let is_foreign = writer.snapshot().and_then(|file| file.dataset(&path)).is_ok_and(|it| !is_ours(it));
        if !is_foreign && writer.exists(&path)? {
            writer.unlink(&path)?;
        }
    }
    Ok(())
}
