//! The attributes and axes of a histogram, and its energies recomputed.

use arrow_schema::DataType;
use h5lite::{Class, Group};

use super::{check_conversion, expect_text, expect_texts, expect_type, expect_units};
use crate::Report;
use crate::events::read::{find, optional_dataset};
use crate::events::{Histogram, Layout};

/// Allows for any order of the arithmetic, but not for other constants.
const TOLERANCE: f64 = 1e-11;

pub(super) fn check(group: &Group, report: &mut Report) {
    let Some(layout) = find::histogram_layout(group) else { return };
    let before = report.findings.len();
    let names = layout.stored_order(layout.axes()).map(|(name, _)| name);
    expect_text(group, "NX_class", "NXdata", "class", report);
    expect_text(group, "signal", "counts", "signal", report);
    expect_texts(group, "axes", &names, "axes", report);
    for (name, axis) in names.into_iter().zip(0..) {
        check_indices(group, name, axis, report);
    }
    check_conversion(group, report);
    let members =
        [("counts", "count")].into_iter().chain(layout.axes()).chain([(layout.energy_axis(), "eV")]);
    for (name, units) in members {
        match report.take(optional_dataset(group, name)) {
            Some(Some(dataset)) => {
                let data_type = if name == "counts" { DataType::UInt64 } else { DataType::Float64 };
                expect_type(&dataset, &data_type, report);
                expect_units(&dataset, units, report);
            }
            Some(None) if units != "eV" => report.error("missing", group.path(), format!("it has no {name}")),
            _ => {}
        }
    }
    match Histogram::new(group) {
        Ok(histogram) => {
            check_axes(&histogram, report);
            check_energy(&histogram, report);
        }
        // Reading meets the same faults again and words them differently, so only a new one is added.
        Err(fault) => {
            let is_said = |said: &h5lite::Finding| match said.code {
                "missing" => fault.kind() == h5lite::ErrorKind::NotFound,
                "axes" | "indices" | "units" => Some(said.object.as_str()) == fault.object(),
                _ => false,
            };
            if !report.findings[before..].iter().any(is_said) {
                report.findings.push(fault.into());
            }
        }
    }
}

fn check_indices(group: &Group, name: &str, axis: i64, report: &mut Report) {
    let attribute = format!("{name}_indices");
    let found = match group.attr(&attribute) {
        Ok(indices) if !matches!(indices.datatype().class(), Class::Integer(_)) => "no integer".into(),
        Ok(indices) => match indices.read::<i64>().unwrap_or_default()[..] {
            [found] if found == axis => return,
            [found] => found.to_string(),
            ref found => format!("{found:?}"),
        },
        Err(_) => "missing".into(),
    };
    report.error("indices", group.path(), format!("its {attribute} is {found}, where {axis} belongs"));
}

fn check_axes(histogram: &Histogram, report: &mut Report) {
    let layout = histogram.layout();
    let axes = layout.axes().into_iter().map(|(name, _)| name).zip(histogram.axes().all());
    for (name, axis) in axes.chain([(layout.energy_axis(), &histogram.axes().tof)]) {
        let Ok(dataset) = histogram.group.dataset(name) else { continue };
        let path = dataset.path();
        let values = axis.values();
        if layout == Layout::B {
            expect_text(dataset.as_object(), "axis_mode", axis.mode(), "axes", report);
        } else if axis.has_edges() {
            report.error("length", path, format!("it has {} values, for {} bins", values.len(), axis.bins()));
        }
        if name != layout.energy_axis() && !values.iter().all(|value| value.is_finite()) {
            report.error("axes", path, "it has a value that is not finite");
        } else if name != layout.energy_axis() && values.windows(2).any(|pair| pair[0] == pair[1]) {
            report.warning("axes", path, "it has one value twice in a row");
        }
    }
    if histogram.has_left_edges() {
        let message = "it starts at 0, so these are probably left edges, which rustpix labels as centres";
        report.warning("left-edges", &format!("{}/{}", histogram.path(), layout.tof_axis()), message);
    }
}

fn check_energy(histogram: &Histogram, report: &mut Report) {
    let layout = histogram.layout();
    let shape = histogram.axes().shape();
    let name = layout.energy_axis();
    let times = histogram.axes().tof.values();
    let path = format!("{}/{name}", histogram.path());
    match (histogram.energy_ev(), histogram.conversion().energies_ev(times)) {
        (None, None) => return,
        (None, Some(_)) => {
            let message = format!("it has a flight path and an offset, but no {name}");
            report.error("energy", histogram.path(), message);
            return;
        }
        (Some(_), None) => {
            report.error("energy", &path, "it is there without both a flight path and an offset")
        }
        (Some(stored), Some(computed)) => {
            if let Some(at) = first_mismatch(stored, &computed) {
                let stored = stored[at];
                let time = times[at];
                let computed = computed[at];
                report.error(
                    "energy",
                    &path,
                    format!("value {at} is {stored} eV, but {time} ns give {computed} eV"),
                );
            }
        }
    }
    if histogram.group.attr(format!("{name}_indices")).is_ok() {
        check_indices(&histogram.group, name, layout.tof_position().into(), report);
    } else if [shape[0], shape[2], shape[3]].contains(&shape[1]) {
        let message =
            format!("scippnexus cannot place it without {name}_indices, as two axes are equally long");
        report.warning("indices", &path, message);
    }
}

pub(in crate::events) fn first_mismatch(stored: &[f64], computed: &[f64]) -> Option<usize> {
    let agrees = |stored: f64, computed: f64| {
        stored == computed || (stored - computed).abs() <= TOLERANCE * computed.abs()
    };
    stored.iter().zip(computed).position(|(&stored, &computed)| !agrees(stored, computed))
}
