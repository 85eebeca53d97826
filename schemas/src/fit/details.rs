//! What a fit may have besides its parameters and its two curves.

use h5lite::{DatasetSpec, Object, Result, Writer};

use super::part::{Children, Part, Parts, any, load_optional};
use super::{Array, Constraint, Lazy, Schema, Table};
use crate::attributes::Attributes;

/// How well the parameters are known. For a slice-by-slice fit, this describes the first slice.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Uncertainty {
    /// Confidence intervals: a column of names, then the values at labels such as `-1.0` sigma.
    pub conf_ci: Option<Lazy<Table>>,
    /// The correlations of the free parameters, with rows in the order of the columns. Schema 7 only.
    pub correl: Option<Lazy<Table>>,
    /// Samples of the posterior.
    pub mcmc: Option<Lazy<Mcmc>>,
}

/// The outcome of Markov chain Monte Carlo sampling.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mcmc {
    /// A row for each sample, and a column for each sampled parameter. It may be empty.
    pub flatchain: Table,
    /// Quantiles, laid out as [`Uncertainty::conf_ci`].
    pub ci: Option<Table>,
    /// The estimate of the logarithm of the noise, or NaN if that was not sampled.
    pub lnsigma: f64,
    /// One for each walker. Schema 7 only.
    pub acceptance_fraction: Option<Array>,
}

/// The optional parts of a slot. All but the first are of schema 7 only.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Details {
    /// The name of the model's file. Schema 2 only.
    pub yaml_filename: Option<String>,
    /// The model at its start values.
    pub fit_ini: Option<Lazy<Array>>,
    /// The curves that add up to the fit, along the last axis but one.
    pub components: Option<Lazy<Array>>,
    /// Their names.
    pub component_names: Option<Lazy<Vec<String>>>,
    /// The name and the constraint of each parameter of a slice-by-slice fit.
    pub params_meta: Option<Lazy<Vec<(String, Constraint)>>>,
    /// Its start values, shaped like its parameters.
    pub params_init: Option<Lazy<Table>>,
    /// Its standard errors, shaped likewise. NaN stands for no estimate.
    pub params_stderr: Option<Lazy<Table>>,
    /// What was subtracted from the data, for each energy.
    pub dark: Option<Lazy<Array>>,
    /// What the data were then divided by.
    pub calibration: Option<Lazy<Array>>,
    /// The sigma of each observed point.
    pub sigma: Option<Lazy<Array>>,
    /// The definitions of the models.
    pub model_yaml: Option<Lazy<Vec<ModelYaml>>>,
}

/// The definition of one model.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ModelYaml {
    /// The YAML.
    pub text: String,
    /// `energy`, `dynamics` or `profile`.
    pub role: String,
    /// The model's name.
    pub name: String,
    /// The file that it was loaded from.
    pub source_file: String,
    /// The parameter that a dynamics or profile model describes.
    pub target_par: Option<String>,
    /// The place of a dynamics model in its sequence.
    pub sequence_index: Option<i64>,
}

impl Uncertainty {
    pub(super) fn read(children: &Children) -> Self {
        Self {
            conf_ci: children.optional("conf_ci"),
            correl: children.optional("correl"),
            mcmc: children.optional("mcmc"),
        }
    }

    pub(super) fn parts(&self) -> Parts<'_> {
        vec![("conf_ci", any(&self.conf_ci)), ("correl", any(&self.correl)), ("mcmc", any(&self.mcmc))]
    }
}

impl Details {
    pub(super) fn read(children: &Children, yaml_filename: Option<String>) -> Self {
        Self {
            yaml_filename,
            fit_ini: children.optional("fit_ini"),
            components: children.optional("components"),
            component_names: children.optional("component_names"),
            params_meta: children.optional("params_meta"),
            params_init: children.optional("params_init"),
            params_stderr: children.optional("params_stderr"),
            dark: children.optional("dark"),
            calibration: children.optional("calibration"),
            sigma: children.optional("sigma"),
            model_yaml: children.optional("model_yaml"),
        }
    }

    pub(super) fn parts(&self) -> Parts<'_> {
        vec![
            ("fit_ini", any(&self.fit_ini)),
            ("components", any(&self.components)),
            ("component_names", any(&self.component_names)),
            ("params_meta", any(&self.params_meta)),
            ("params_init", any(&self.params_init)),
            ("params_stderr", any(&self.params_stderr)),
            ("dark", any(&self.dark)),
            ("calibration", any(&self.calibration)),
            ("sigma", any(&self.sigma)),
            ("model_yaml", any(&self.model_yaml)),
        ]
    }
}

impl Mcmc {
    /// A chain without quantiles or an estimate of the noise.
    pub fn new(flatchain: Table) -> Self {
        Self { flatchain, ci: None, lnsigma: f64::NAN, acceptance_fraction: None }
    }
}

impl Part for Mcmc {
    fn read(object: Object) -> Result<Self> {
        fn optional<T: Part>(children: &Children, name: &str) -> Result<Option<T>> {
            Ok(load_optional(children.optional::<T>(name).as_ref())?.map(std::borrow::Cow::into_owned))
        }
        let lnsigma = object.attr("lnsigma")?.read_scalar()?;
        let children = Children::of(object.into_group()?)?;
        Ok(Self {
            flatchain: children.required::<Table>("flatchain").load()?.into_owned(),
            ci: optional(&children, "ci")?,
            lnsigma,
            acceptance_fraction: optional(&children, "acceptance_fraction")?,
        })
    }

    fn write(&self, writer: &mut Writer, path: &str, schema: Schema) -> Result<()> {
        self.flatchain.write(writer, &format!("{path}/flatchain"), schema)?;
        if let Some(ci) = &self.ci {
            ci.write(writer, &format!("{path}/ci"), schema)?;
        }
        if let Some(fractions) = &self.acceptance_fraction {
            fractions.write(writer, &format!("{path}/acceptance_fraction"), schema)?;
        }
        writer.set_attr(path, "lnsigma", self.lnsigma)
    }
}

impl Part for Vec<ModelYaml> {
    fn read(object: Object) -> Result<Self> {
        let group = object.into_group()?;
        let read = |link| {
            let dataset = group.follow(link)?.into_dataset()?;
            let mut attributes = Attributes::of(dataset.as_object());
            let model = ModelYaml {
                text: dataset.read_scalar()?,
                role: attributes.required("role"),
                name: attributes.required("name"),
                source_file: attributes.required("source_file"),
                target_par: attributes.optional("target_par"),
                sequence_index: attributes.optional("sequence_index"),
            };
            attributes.finish(model)
        };
        group.links()?.iter().map(read).collect()
    }

    fn write(&self, writer: &mut Writer, path: &str, _: Schema) -> Result<()> {
        writer.create_group(path)?;
        for (number, model) in self.iter().enumerate() {
            let path = &format!("{path}/{number:06}");
            writer.create_dataset(path, &DatasetSpec::of::<String>(&[]))?;
            writer.write(path, &[&model.text])?;
            for (name, text) in
                [("role", &model.role), ("name", &model.name), ("source_file", &model.source_file)]
            {
                writer.set_attr(path, name, text)?;
            }
            if let Some(target) = &model.target_par {
                writer.set_attr(path, "target_par", target)?;
            }
            if let Some(index) = model.sequence_index {
                writer.set_attr(path, "sequence_index", index)?;
            }
        }
        Ok(())
    }
}
