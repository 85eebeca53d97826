//! Fit archives: timed loading, and making one with nothing copied from another.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use labarc_schemas::fit::*;
use serde_json::Value;

pub fn load(path: &Path) -> Result<()> {
    let start = Instant::now();
    let archive = Archive::open(path)?;
    archive.load()?;
    let (seconds, mut sum) = (start.elapsed().as_secs_f64(), 0.0);
    for slot in archive.files.iter().flat_map(|file| &file.slots) {
        sum += slot.fit.load()?.to_f64().iter().sum::<f64>();
    }
    println!("{seconds} {sum}");
    Ok(())
}

/// All hashes, keys, metrics and observed curves are computed, and all tables encoded.
pub fn remake(source: &Path, path: &Path) -> Result<()> {
    let source = Archive::open(source)?;
    let (mut archive, mut shares) = (Archive::new(source.schema, &source.project_name), HashMap::new());
    archive.plot_config = source.plot_config.clone();
    for old in &source.files {
        let aux_axis = old.aux_axis.as_ref().map(value).transpose()?;
        let mut file = DataFile::new(
            source.schema,
            &old.name,
            value(&old.data)?,
            value(&old.energy)?,
            Some(value(&old.time)?),
            aux_axis,
        )?;
        (file.original_path, file.e_lim, file.t_lim) = (old.original_path.clone(), old.e_lim, old.t_lim);
        for slot in &old.slots {
            match slot.joint_ref() {
                Some(_) => _ = shares.insert(Fit::Slot(old, slot).id(), new_fit(old, slot)?),
                None => file.add(new_fit(old, slot)?)?,
            }
        }
        archive.files.push(file);
    }
    for old in &source.joints {
        let Params::Long(params) = value(&old.params)? else { bail!("a joint fit has no slices") };
        let shares = old
            .projections
            .iter()
            .map(|p| (p.file_name.clone(), shares[&*p.handle].clone(), p.parameter_map.clone()));
        let joint = archive.add_joint(params, shares)?;
        (joint.label, joint.uncertainty) = (old.label.clone(), uncertainty(&old.uncertainty)?);
    }
    archive.save(path, OnConflict::Refuse)?;
    Ok(())
}

fn value<T: Clone>(part: &Lazy<T>) -> Result<T> {
    Ok(part.load().map(Cow::into_owned)?)
}

/// Cuts a part loose from its file.
fn detach<T: Clone>(part: &mut Option<Lazy<T>>) -> Result<()> {
    *part = part.as_ref().map(value).transpose()?.map(Into::into);
    Ok(())
}

fn uncertainty(old: &Uncertainty) -> Result<Uncertainty> {
    let mut new = old.clone();
    detach(&mut new.conf_ci).and(detach(&mut new.correl)).and(detach(&mut new.mcmc)).map(|()| new)
}

fn new_fit(file: &DataFile, slot: &Slot) -> Result<NewFit> {
    let mut fit =
        NewFit::new(&slot.model_name, slot.selection.clone(), value(&slot.params)?, value(&slot.fit)?);
    (fit.fit_alg, fit.label, fit.details) = (slot.fit_alg.clone(), slot.label.clone(), slot.details.clone());
    fit.uncertainty = uncertainty(&slot.uncertainty)?;
    let details = &mut fit.details;
    [&mut details.fit_ini, &mut details.components, &mut details.dark, &mut details.calibration]
        .into_iter()
        .try_for_each(detach)?;
    [&mut details.params_init, &mut details.params_stderr].into_iter().try_for_each(detach)?;
    detach(&mut details.component_names)
        .and(detach(&mut details.params_meta))
        .and(detach(&mut details.model_yaml))?;

    let noise = slot.noise.as_ref().context("the noise is not stated")?;
    fit.noise = if noise.sigma_data.is_nan() {
        DeclaredNoise::Unknown
    } else {
        DeclaredNoise::Gaussian(noise.sigma_data)
    };
    let Identity::Handle { optimization, .. } = &slot.identity else {
        let scores = slot.metrics.overall()?;
        let (rows, points) = (fit.fit.shape()[0] as f64, fit.fit.len() as f64);
        let ratio =
            scores.get(Metric::Chi2Raw).zip(scores.get(Metric::Chi2RedRaw)).map(|(all, each)| all / each);
        let slices = if slot.fit_type() == FitType::Sbs { rows } else { 1.0 };
        fit.free_parameters = ratio.map(|freedom| ((points - freedom) / slices).round() as usize);
        return Ok(fit);
    };
    let own = |list: &Value| {
        list.as_array().and_then(|all| all.iter().find(|entry| entry[0] == *file.name)).cloned()
    };
    let structure = own(&serde_json::from_str(&optimization.model_structure)?).context("no structure")?;
    for (target, models, rate) in serde_json::from_value::<Vec<(_, _, String)>>(structure[1][1].clone())? {
        fit.dynamics.push((target, models, rate.parse()?));
    }
    let input = own(&serde_json::from_str::<Value>(&optimization.input_files)?[1]).context("no input")?;
    if let Some(scale) = input[3]["scale"].as_str() {
        fit.noise = DeclaredNoise::Poisson(scale.parse()?);
    } else if slot.details.sigma.is_some() {
        let whole = file
            .slots
            .iter()
            .filter_map(|slot| value(slot.details.sigma.as_ref()?).ok())
            .find(|s| s.shape() == file.shape);
        fit.noise = DeclaredNoise::PerPoint(whole.context("no slot has the sigma of all points")?);
    }
    fit.fit_settings = optimization.fit_settings.clone();
    Ok(fit)
}
