//! Lists an archive from its attributes.

use std::path::Path;

use h5lite::{Error, File, Group, Link, Result};

use super::inputs::{Inputs, parse_projections};
use super::model::{JOINTS, Origin};
use super::part::Children;
use super::{
    Archive, DataFile, Details, Fingerprint, FitType, Identity, Joint, Metrics, Noise, Optimization, Schema,
    Scores, Selection, Slot, Uncertainty, hashes,
};
use crate::attributes::Attributes;
use crate::error::{ensure, error};
use crate::parallel;

pub(super) const FORMAT: &str = "trspecfit-fit-archive";
const NOISE_ATTRIBUTES: [&str; 5] = ["noise_type", "sigma_source", "sigma_type", "sigma_data", "sigma_eff"];

/// Whether the file claims to be a fit archive, of whatever schema and however damaged.
pub(crate) fn is_archive(file: &File) -> bool {
    let Ok(metadata) = file.group("metadata") else { return false };
    let mut attributes = Attributes::of(&metadata);
    let has = |name| attributes.get(name).is_some();
    let has_files = || ["files", "project/files"].iter().any(|path| file.group(path).is_ok());
    has("trspecfit_version")
        || (has("schema_version") && has("timestamp_created") && has_files())
        || attributes.optional::<String>("format").is_some_and(|format| format == FORMAT)
}

impl Archive {
    /// Opens and [reads](Self::read) the archive at `path`.
    ///
    /// # Errors
    ///
    /// As for [`File::open`] and [`read`](Self::read).
    ///
    /// # Examples
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/fit/v7-0.20.0-joint.fit.h5");
    /// use labarc_schemas::fit::{Archive, Schema};
    ///
    /// let archive = Archive::open(path)?;
    /// assert_eq!(archive.schema, Schema::Seven);
    /// assert_eq!((archive.files.len(), archive.joints.len()), (2, 1));
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&File::open(path)?)
    }

    /// Lists all files and fits, and loads no array or table. It checks no hash: see
    /// [`verify`](crate::verify).
    ///
    /// # Errors
    ///
    /// As for [`salvage`](Self::salvage), and the first fault that it would return: `NotFound` for a
    /// missing group or attribute, `Conversion` or `Corrupt` for a malformed one, or a
    /// [read error](crate::ErrorKind).
    pub fn read(file: &File) -> Result<Self> {
        let (archive, faults) = Self::salvage(file)?;
        match faults.into_iter().next() {
            Some(fault) => Err(fault),
            None => Ok(archive),
        }
    }

    /// What its file has that the schema does not define and that belongs to no measurement or fit,
    /// so that a [merge](Self::merge) does not take it along. Attributes are given as `/path@name`.
    ///
    /// # Errors
    ///
    /// As for [`Group::group`] and [`Group::links`] of the groups that the schema defines.
    pub fn extras_in(&self, file: &File) -> Result<Vec<String>> {
        let times = ["schema_version", "trspecfit_version", "timestamp_created", "timestamp_updated"];
        let of_metadata = [&times[..], &[self.schema.pick("project_name", "format")]].concat();
        let mut defined: Vec<(&str, &[&str], &[&str])> = vec![("/metadata", &[], &of_metadata)];
        match self.schema {
            Schema::Two => defined.push(("/", &["metadata", "files"], &[])),
            _ => defined.extend([
                ("/", &["metadata", "project"][..], &[][..]),
                ("/project", &["files", "joint"], &["name", "plot_config"]),
            ]),
        }
        let mut extras = Vec::new();
        for (path, links, attributes) in defined {
            let group = file.group(path)?;
            let prefix = path.trim_end_matches('/');
            for link in group.links()?.iter().filter(|link| !links.contains(&&*link.name())) {
                extras.push(format!("{prefix}/{}", link.name()));
            }
            for attribute in
                group.attrs().into_iter().flatten().filter(|it| !attributes.contains(&&*it.name()))
            {
                extras.push(format!("{path}@{}", attribute.name()));
            }
        }
        Ok(extras)
    }

    /// Like [`read`](Self::read), but leaves out the files and fits that cannot be listed, and
    /// returns why.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the file is not a fit archive, `NotFound` with the reason `MissingAttribute` if it
    /// has no schema version, and `Unsupported` if that is neither 2 nor 7.
    pub fn salvage(file: &File) -> Result<(Self, Vec<Error>)> {
        ensure!(is_archive(file), InvalidInput, "this is HDF5, but not a trspecfit fit archive");
        let mut metadata = Attributes::of(&*file.group("metadata")?);
        let schema = read_schema(&metadata).map_err(|fault| fault.in_object("/metadata@schema_version"))?;
        let mut archive = Self {
            trspecfit_version: metadata.required("trspecfit_version"),
            timestamp_created: metadata.required("timestamp_created"),
            timestamp_updated: metadata.required("timestamp_updated"),
            ..Self::new(schema, "")
        };
        if schema == Schema::Two {
            archive.project_name = metadata.required("project_name");
        } else if let Some(project) = metadata.take(file.group("project")) {
            let mut project = Attributes::of(&project);
            archive.project_name = project.required("name");
            project.expect("plot_config");
            archive.plot_config = project.optional("plot_config");
            metadata.faults.append(&mut project.faults);
        }
        let mut faults = metadata.faults;
        archive.files = read_each(file.group(schema.files()), &mut faults, |children, attributes| {
            read_file(schema, children, attributes)
        });
        if schema == Schema::Seven && !matches!(file.optional_object(JOINTS), Ok(None)) {
            archive.joints = read_each(file.group(JOINTS), &mut faults, read_joint);
        }
        Ok((archive, faults))
    }
}

fn read_schema(metadata: &Attributes) -> Result<Schema> {
    let missing = || error!(NotFound(MissingAttribute), "the attribute is missing");
    let version = metadata.get("schema_version").ok_or_else(missing)?.read_scalar::<h5lite::Value>()?;
    match version.as_str() {
        Some("2") => Ok(Schema::Two),
        Some("7") => Ok(Schema::Seven),
        _ => Err(error!(Unsupported, "the schema version is {version}, and only \"2\" and \"7\" are known")),
    }
}

/// Reads each child of a group from its own children and the attributes of its `metadata`.
fn read_each<T: Send>(
    parent: Result<Group>,
    faults: &mut Vec<Error>,
    read: impl Fn(Children, &mut Attributes) -> Option<T> + Sync,
) -> Vec<T> {
    let listed = parent.and_then(|parent| Ok((parent.links()?, parent)));
    let (links, parent) = match listed {
        Ok(listed) => listed,
        Err(fault) => {
            faults.push(fault);
            return Vec::new();
        }
    };
    let read_one = |link: &Link| -> Result<_> {
        let children = Children::of(parent.follow(link)?.into_group()?)?;
        let mut attributes = Attributes::of(&children.object("metadata")?);
        Ok((read(children, &mut attributes), attributes.faults))
    };
    let outcomes = parallel::map(&links, |link| read_one(link).unwrap_or_else(|fault| (None, vec![fault])));
    let mut items = Vec::new();
    for (item, own_faults) in outcomes {
        items.extend(item);
        faults.extend(own_faults);
    }
    items
}

fn read_file(schema: Schema, children: Children, attributes: &mut Attributes) -> Option<DataFile> {
    attributes.expect("shape");
    let shape: Vec<u64> = attributes.list("shape").unwrap_or_default();
    let fingerprint = match schema {
        Schema::Two => Fingerprint::Arrays {
            data_sha256: attributes.required("data_sha256"),
            energy_sha256: attributes.required("energy_sha256"),
            time_sha256: attributes.required("time_sha256"),
            shape: shape.clone(),
        },
        Schema::Seven => Fingerprint::Content(attributes.required("file_content_hash")),
    };
    let mut window = |name| {
        let pair =
            attributes.list::<i64>(name)?.try_into().map_err(|_| error!(Corrupt, "it is not two numbers"));
        attributes.take_from(name, pair)
    };
    let e_lim = window("e_lim");
    let t_lim = window("t_lim");
    let name: String = attributes.required("name");
    let original_path = attributes.required("original_path");
    // A file with a fault is kept all the same, since its fits would go with it.
    let text = fingerprint.text();
    let slots = children.object("slots").and_then(h5lite::Object::into_group);
    let slots = read_each(slots, &mut attributes.faults, |children, attributes| {
        read_slot(schema, &name, &text, children, attributes)
    });
    Some(DataFile {
        data: children.required(schema.pick("data", "data_raw")),
        energy: children.required("energy"),
        time: children.required("time"),
        aux_axis: children.optional("aux_axis"),
        origin: Origin::Stored(children.group),
        name,
        original_path,
        shape,
        fingerprint,
        e_lim,
        t_lim,
        slots,
    })
}

fn read_slot(
    schema: Schema,
    file_name: &str,
    fingerprint: &str,
    children: Children,
    attributes: &mut Attributes,
) -> Option<Slot> {
    let source = schema.pick("selection_json", "input_files");
    let [model_name, fit_type, text]: [String; 3] =
        ["model_name", "fit_type", source].map(|name| attributes.required(name));
    if !attributes.faults.is_empty() {
        return None;
    }
    let fit_type = attributes.take_from("fit_type", fit_type.parse::<FitType>())?;
    let selection = match schema {
        Schema::Two => Selection::from_json(fit_type, text),
        Schema::Seven => Inputs::parse(&text)
            .and_then(|inputs| Selection::from_json(fit_type, &inputs.of_file(file_name)?.selection)),
    };
    let selection = attributes.take_from(source, selection)?;
    let identity = match schema {
        Schema::Two => Identity::Keys {
            archive_slot_key: Some(attributes.required("archive_slot_key")),
            history_key: hashes::history_key(fingerprint, file_name, &model_name, &selection),
            observed_sha256: attributes.required("observed_sha256"),
        },
        Schema::Seven => Identity::Handle {
            handle: attributes.required("handle"),
            fit_view_sha256: attributes.required("fit_view_sha256"),
            optimization: read_optimization(attributes),
            joint_ref: attributes.optional("joint_ref"),
        },
    };
    Some(Slot {
        fit_alg: attributes.required("fit_alg"),
        timestamp: attributes.required("timestamp"),
        label: attributes.optional("label"),
        noise: read_noise(schema, attributes),
        metrics: match fit_type {
            FitType::Sbs => Metrics::PerSlice(children.required("metrics_per_slice")),
            _ => Metrics::Scalar(Scores::from_fn(|metric| attributes.optional(metric.name()))),
        },
        params: children.required("params"),
        observed: children.required("observed"),
        fit: children.required("fit"),
        uncertainty: Uncertainty::read(&children),
        details: Details::read(&children, attributes.optional("yaml_filename")),
        origin: Origin::Stored(children.group),
        model_name,
        selection,
        identity,
    })
}

fn read_noise(schema: Schema, attributes: &mut Attributes) -> Option<Noise> {
    if schema == Schema::Two && NOISE_ATTRIBUTES.iter().all(|name| attributes.get(name).is_none()) {
        return None;
    }
    for name in NOISE_ATTRIBUTES {
        attributes.expect(name);
    }
    let [noise_type, sigma_source, sigma_type] =
        ["noise_type", "sigma_source", "sigma_type"].map(|name| attributes.optional(name));
    let [sigma_data, sigma_eff, noise_scale] =
        ["sigma_data", "sigma_eff", "noise_scale"].map(|name| attributes.optional(name));
    Some(Noise {
        noise_type: noise_type?,
        sigma_source: sigma_source?,
        sigma_type: sigma_type?,
        sigma_data: sigma_data?,
        sigma_eff: sigma_eff?,
        noise_scale,
    })
}

fn read_optimization(attributes: &mut Attributes) -> Optimization {
    Optimization {
        hash: attributes.required("optimization_hash"),
        input_files: attributes.required("input_files"),
        model_structure: attributes.required("model_structure"),
        fit_settings: attributes.optional("fit_settings"),
    }
}

fn read_joint(children: Children, attributes: &mut Attributes) -> Option<Joint> {
    attributes.expect("fit_settings");
    attributes.expect("projections");
    let projections = parse_projections(&attributes.optional::<String>("projections")?);
    Some(Joint {
        projections: attributes.take_from("projections", projections)?,
        model_name: attributes.required("model_name"),
        optimization: read_optimization(attributes),
        fit_alg: attributes.required("fit_alg"),
        timestamp: attributes.required("timestamp"),
        label: attributes.optional("label"),
        metrics: Scores::from_fn(|metric| attributes.optional(metric.name())),
        params: children.required("params"),
        uncertainty: Uncertainty::read(&children),
        origin: Origin::Stored(children.group),
    })
}
