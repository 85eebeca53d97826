//! From time of flight to energy.

use h5lite::{Object, Result, Writer};

use crate::attributes::Attributes;
use crate::error::ensure;

/// CODATA 2018, as in rustpix.
const NEUTRON_MASS_KG: f64 = 1.674_927_498_04e-27;
const PLANCK_JOULE_SECONDS: f64 = 6.626_070_15e-34;
const JOULES_PER_EV: f64 = 1.602_176_634e-19;

/// What it takes to turn a time of flight into an energy. Without both numbers, nothing is converted.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Conversion {
    /// From the source to the detector.
    pub flight_path_m: Option<f64>,
    /// Added to each time of flight.
    pub tof_offset_ns: Option<f64>,
    /// What the energy axis holds, which is `tof` unless it says otherwise.
    pub energy_axis_kind: Option<String>,
}

impl Conversion {
    pub(super) const ATTRIBUTES: [&str; 3] = ["flight_path_m", "tof_offset_ns", "energy_axis_kind"];

    /// A flight path in metres and an offset in nanoseconds, as far as they are known.
    pub fn new(flight_path_m: Option<f64>, tof_offset_ns: Option<f64>) -> Self {
        Self { flight_path_m, tof_offset_ns, energy_axis_kind: None }
    }

    /// The energy of a neutron with this time of flight. It is 0 unless the time is above 0 once
    /// the offset is added.
    pub fn energy_ev(&self, tof_ns: f64) -> Option<f64> {
        let metres = self.flight_path_m?;
        let seconds = (tof_ns + self.tof_offset_ns?) * 1e-9;
        // The operations are in rustpix's order, so that the result is the same to the last bit.
        let speed = metres / seconds;
        Some(if seconds <= 0.0 { 0.0 } else { 0.5 * NEUTRON_MASS_KG * (speed * speed) / JOULES_PER_EV })
    }

    /// The wavelength of a neutron with this time of flight, in ångströms. Like the energy, it is 0 unless
    /// the time is above 0 once the offset is added.
    pub fn wavelength_angstrom(&self, tof_ns: f64) -> Option<f64> {
        let seconds = (tof_ns + self.tof_offset_ns?).max(0.0) * 1e-9;
        Some(PLANCK_JOULE_SECONDS * seconds / (NEUTRON_MASS_KG * self.flight_path_m?) * 1e10)
    }

    pub(super) fn energies_ev(&self, tofs_ns: &[f64]) -> Option<Vec<f64>> {
        // Without both numbers there is no energy axis, even if there are no times.
        self.energy_ev(0.0)?;
        tofs_ns.iter().map(|&tof| self.energy_ev(tof)).collect()
    }

    /// Takes from `fallback` what this one lacks.
    #[must_use]
    pub fn or(self, fallback: &Self) -> Self {
        Self {
            flight_path_m: self.flight_path_m.or(fallback.flight_path_m),
            tof_offset_ns: self.tof_offset_ns.or(fallback.tof_offset_ns),
            energy_axis_kind: self.energy_axis_kind.or_else(|| fallback.energy_axis_kind.clone()),
        }
    }

    /// Fails unless the numbers can be those of a beamline.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if a number is not finite, or the flight path is not above zero.
    pub fn check(&self) -> Result<()> {
        let metres = self.flight_path_m.unwrap_or(1.0);
        let offset = self.tof_offset_ns.unwrap_or(0.0);
        ensure!(metres.is_finite() && metres > 0.0, InvalidInput, "a flight path cannot be {metres} m");
        ensure!(offset.is_finite(), InvalidInput, "a time offset cannot be {offset} ns");
        Ok(())
    }

    /// Fails with the first number that differs.
    pub(super) fn check_equals(&self, other: &Self) -> Result<()> {
        let pairs = [(self.flight_path_m, other.flight_path_m), (self.tof_offset_ns, other.tof_offset_ns)];
        for (name, (a, b)) in Self::ATTRIBUTES.into_iter().zip(pairs) {
            let shown = |value: Option<f64>| value.map_or("none".into(), |value| value.to_string());
            ensure!(a == b, InvalidInput, "{name} is {}, against {}", shown(a), shown(b));
        }
        Ok(())
    }

    pub(super) fn read(group: &Object) -> Result<Self> {
        let mut attributes = Attributes::of(group);
        let [path, offset, kind] = Self::ATTRIBUTES;
        let conversion = Self {
            flight_path_m: attributes.optional(path),
            tof_offset_ns: attributes.optional(offset),
            energy_axis_kind: attributes.optional(kind),
        };
        attributes.finish(conversion)
    }

    pub(super) fn write(&self, writer: &mut Writer, group: &str) -> Result<()> {
        let [path, offset, kind] = Self::ATTRIBUTES;
        if let Some(metres) = self.flight_path_m {
            writer.set_attr(group, path, metres)?;
        }
        if let Some(ns) = self.tof_offset_ns {
            writer.set_attr(group, offset, ns)?;
        }
        if let Some(text) = &self.energy_axis_kind {
            writer.set_attr(group, kind, text)?;
        }
        Ok(())
    }
}
