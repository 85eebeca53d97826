//! Checks each group against the contract of its layout.

mod histogram;
mod structure;
mod values;

use arrow_schema::DataType;
use h5lite::{Dataset, File, Group, Object};

pub(super) use self::histogram::first_mismatch;
use super::contract::{ENTRY, VERSION, VERSION_ATTRIBUTE};
use super::read::find::{self, Found};
use super::read::{entry_of, optional_group};
use super::{Conversion, NeutronFile, numbers, units};
use crate::attributes::Attributes;
use crate::{Kind, Report};

pub(crate) fn verify(file: &File) -> Report {
    let mut report = Report::new(Kind::NeutronEvents);
    let found = Found::search(file, usize::MAX);
    report.findings.extend(found.faults.iter().cloned().map(Into::into));
    let is_rustpix = |group| find::event_layout(group).is_some_and(|layout| layout.is_rustpix());
    if find::claims_rustpix(file) || !found.histograms.is_empty() || found.events.iter().any(is_rustpix) {
        check_root(file, &mut report);
    }
    for group in found.events.iter().chain(&found.histograms) {
        if let Some(entry) = entry_of(group) {
            expect_text(&entry, "NX_class", "NXentry", "class", &mut report);
        }
    }
    for group in &found.events {
        structure::check(group, &mut report);
    }
    for group in &found.histograms {
        histogram::check(group, &mut report);
    }
    values::check_totals(&found.events, &mut report);
    check_extras(&NeutronFile { file: file.clone(), found }, &mut report);
    report
}

fn check_root(file: &File, report: &mut Report) {
    expect_text(file, VERSION_ATTRIBUTE, VERSION, "version", report);
    let Some(entry) = report.take(file.group(ENTRY)) else { return };
    expect_text(&entry, "NX_class", "NXentry", "class", report);
    check_conversion(&entry, report);
    for name in ["hits", "neutrons", "histogram"] {
        report.take(optional_group(&entry, name));
    }
}

fn check_extras(file: &NeutronFile, report: &mut Report) {
    if !find::claims_rustpix(&file.file) {
        return;
    }
    if let Some(masks) = report.take(file.pixel_masks()).flatten()
        && let Ok(group) = file.file.group(format!("{ENTRY}/pixel_masks"))
    {
        expect_text(&group, "NX_class", "NXdata", "class", report);
        let mut sizes = file.all_events().into_iter().filter_map(|events| events.ok()?.size());
        if let Some(size) = sizes.find(|&size| size != masks.size) {
            report.warning(
                "size",
                group.path(),
                format!("its masks are {}, and the detector is {size}", masks.size),
            );
        }
        for mask in ["dead", "hot"].into_iter().filter_map(|name| group.dataset(name).ok()) {
            expect_type(&mask, &DataType::UInt8, report);
        }
    }
    if let Ok(Some(text)) = file.metadata_json()
        && let Err(cause) = serde_json::from_str::<serde::de::IgnoredAny>(&text)
    {
        report.warning(
            "metadata",
            &format!("{ENTRY}/metadata/metadata_json"),
            format!("it is not JSON: {cause}"),
        );
    }
}

fn expect_text(object: &Object, name: &str, expected: &str, code: &'static str, report: &mut Report) {
    expect_texts(object, name, &[expected], code, report);
}

fn expect_texts(object: &Object, name: &str, expected: &[&str], code: &'static str, report: &mut Report) {
    let shown = |texts: &[&str]| if let [one] = texts { format!("{one:?}") } else { format!("{texts:?}") };
    let found = match object.optional_attr(name).and_then(|it| it.map(|it| it.read::<String>()).transpose()) {
        Ok(Some(found)) if found == expected => return,
        Ok(Some(found)) => shown(&Vec::from_iter(found.iter().map(String::as_str))),
        Ok(None) => "missing".into(),
        Err(fault) => format!("unreadable ({})", fault.message()),
    };
    report.error(code, object.path(), format!("its {name} is {found}, where {} belongs", shown(expected)));
}

fn expect_type(dataset: &Dataset, expected: &DataType, report: &mut Report) {
    let datatype = dataset.datatype();
    let Some(wanted) = numbers::datatype_of(expected) else { return };
    if numbers::data_type_of(datatype).as_ref() != Some(expected) || datatype.size() != wanted.size() {
        report.error("type", dataset.path(), format!("it holds {datatype}, where {wanted} belongs"));
    }
}

/// What scipp knows in place of the specification's word passes too.
fn expect_units(dataset: &Dataset, expected: &str, report: &mut Report) {
    let stored = units::of(dataset).ok().flatten();
    if !expected.is_empty() && stored.as_deref() != Some(units::for_scipp(expected)) {
        expect_text(dataset.as_object(), "units", expected, "units", report);
    }
}

fn check_conversion(group: &Group, report: &mut Report) {
    let Some(conversion) = report.take(Conversion::read(group)) else { return };
    if let Err(fault) = conversion.check() {
        report.error("conversion", group.path(), fault.message());
    }
    let attributes = Attributes::of(group);
    for attribute in Conversion::ATTRIBUTES[..2].iter().filter_map(|name| attributes.get(name)) {
        if numbers::data_type_of(attribute.datatype()) != Some(DataType::Float64) {
            let message = format!("its {} is {}, where f64 belongs", attribute.name(), attribute.datatype());
            report.warning("type", group.path(), message);
        }
    }
    if let Some(kind) = conversion.energy_axis_kind.filter(|kind| kind != "tof") {
        report.warning(
            "conversion",
            group.path(),
            format!("its energy_axis_kind is {kind:?}; only \"tof\" is defined"),
        );
    }
}
