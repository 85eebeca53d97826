//! Checks the stored types and names. Reading takes whatever converts exactly, and trspecfit may not.

use h5lite::{Class, Datatype, File, Finding, Group, Object, View};

use crate::fit::table::field_name;
use crate::fit::write::ATTRIBUTES;
use crate::fit::{Archive, Metric, Query, python};
use crate::parallel;

const INTEGERS: [&str; 5] = ["dim", "shape", "e_lim", "t_lim", "sequence_index"];
const FLOATS: [&str; 4] = ["sigma_data", "sigma_eff", "noise_scale", "lnsigma"];
const OTHER_TEXTS: [&str; 11] = [
    "columns",
    "dtypes",
    "role",
    "source_file",
    "target_par",
    "format",
    "project_name",
    "plot_config",
    "trspecfit_version",
    "timestamp_created",
    "timestamp_updated",
];
const TABLES: [&str; 9] = [
    "params",
    "metrics_per_slice",
    "conf_ci",
    "correl",
    "flatchain",
    "ci",
    "params_meta",
    "params_init",
    "params_stderr",
];

/// What cannot be opened is passed over here, since reading it has given a finding.
pub fn check(file: &File, archive: &Archive) -> Vec<Finding> {
    let mut findings = Vec::new();
    for path in ["metadata", "project"] {
        if let Ok(object) = file.object(path) {
            check_attributes(&object, &mut findings);
        }
    }
    if archive
        .plot_config
        .as_ref()
        .is_some_and(|text| !serde_json::from_str(text).is_ok_and(|v: serde_json::Value| v.is_object()))
    {
        findings.push(Finding::error("type", "/project@plot_config", "it is not a JSON object"));
    }
    for data_file in &archive.files {
        let Some(group) = data_file.origin.group() else { continue };
        check_name(group, &mut findings);
        let Ok(metadata) = group.object("metadata") else { continue };
        check_attributes(&metadata, &mut findings);
        match metadata.attr("dim").and_then(|dim| dim.read_scalar::<usize>()) {
            Ok(dim) if dim == data_file.shape.len() => {}
            Ok(dim) => {
                let message = format!("it is {dim}, but the shape is {:?}", data_file.shape);
                findings.push(Finding::error("shape", &data_file.origin.attribute("dim"), message));
            }
            Err(fault) => findings.push(fault.into()),
        }
    }
    let of_fits = parallel::map(archive.fits(&Query::new()), |fit| {
        let mut findings = Vec::new();
        let settings = fit.optimization().and_then(|optimization| optimization.fit_settings.as_ref());
        if settings.is_some_and(|text| !python::parse(text).is_ok_and(|value| value.is_object())) {
            findings.push(Finding::error(
                "type",
                &fit.origin().attribute("fit_settings"),
                "it is not a JSON object",
            ));
        }
        if let Some(group) = fit.origin().group() {
            check_name(group, &mut findings);
            check_fit(group, &mut findings);
        }
        findings
    });
    findings.extend(of_fits.into_iter().flatten());
    findings
}

fn last_name(object: &Object) -> &str {
    object.path().rsplit('/').next().unwrap_or_default()
}

fn check_name(group: &Group, findings: &mut Vec<Finding>) {
    let name = last_name(group);
    if name.len() != 6 || !name.bytes().all(|byte| byte.is_ascii_digit()) {
        findings.push(Finding::error("name", group.path(), "its name is not a number of six digits"));
    }
}

/// Checks the parts of a fit, and the children of those two that are groups.
fn check_fit(group: &Group, findings: &mut Vec<Finding>) {
    for child in children(group) {
        check_part(&child, findings);
        if ["mcmc", "model_yaml"].contains(&last_name(&child))
            && let Ok(inner) = child.into_group()
        {
            for part in children(&inner) {
                check_part(&part, findings);
            }
        }
    }
}

fn children(group: &Group) -> impl Iterator<Item = Object> {
    group.links().unwrap_or_default().into_iter().filter_map(|link| group.follow(&link).ok())
}

fn check_part(part: &Object, findings: &mut Vec<Finding>) {
    check_attributes(part, findings);
    let name = last_name(part);
    if TABLES.contains(&name)
        && let Ok(table) = part.clone().into_dataset()
    {
        // Only the metrics have fields with names of their own. Other tables number theirs.
        let is_positional = name != "metrics_per_slice";
        check_table(&table, is_positional, findings);
    }
}

fn is_text(datatype: &Datatype) -> bool {
    matches!(datatype.class(), Class::VariableString(_))
}

fn is_float(datatype: &Datatype) -> bool {
    datatype.is_ieee_float() && datatype.size() == 8
}

fn check_table(table: &View, is_positional: bool, findings: &mut Vec<Finding>) {
    let datatype = table.datatype();
    let fields = table.datatype().fields();
    let is_sound = fields.iter().enumerate().all(|(position, field)| {
        let cell = field.datatype();
        is_float(cell) && !is_positional
            || (is_float(cell) || is_text(cell) || cell.is_bool()) && field.name() == field_name(position)
    });
    if !is_sound || (fields.is_empty() && !is_float(datatype)) {
        let message =
            format!("it holds {datatype}; tables hold f64, or numbered fields of f64, bool and str");
        findings.push(Finding::error("type", table.path(), message));
    }
}

fn check_attributes(object: &Object, findings: &mut Vec<Finding>) {
    for attribute in object.attrs().into_iter().flatten() {
        let name = &*attribute.name();
        let datatype = attribute.datatype();
        // Readers ignore it, and the check of the keys warns of any fault in it.
        if name == "history_key" {
            continue;
        }
        let (is_right, wanted) = if INTEGERS.contains(&name) {
            (
                matches!(datatype.class(), Class::Integer(layout) if layout.signed) && datatype.size() == 8,
                "i64",
            )
        } else if FLOATS.contains(&name) || Metric::ALL.iter().any(|metric| metric.name() == name) {
            (is_float(datatype), "f64")
        } else if ATTRIBUTES.contains(&name) || OTHER_TEXTS.contains(&name) {
            (is_text(datatype) || attribute.is_empty(), "a variable-length string")
        } else {
            continue;
        };
        if !is_right {
            findings.push(Finding::error(
                "type",
                attribute.path(),
                format!("it is {datatype}, not {wanted}"),
            ));
        }
    }
}
