//! `labarc fit merge`: several archives as one.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use h5lite::ErrorKind;
use labarc_schemas::fit::{Archive, Merged, OnConflict};

use crate::app::App;
use crate::commands::examples;
use crate::new_file::refuse_input;
use crate::terminal::{self, text};
use crate::{edit, json};

/// Merge archives of one schema into a new one, or add them to one
///
/// Files and fits are matched as trspecfit matches them when it saves. OUT gets all of it, or stays
/// as it was. An input whose hashes or keys are wrong is refused.
#[derive(clap::Args)]
#[command(after_help = examples![
    "fit merge may.fit.h5 june.fit.h5 -o all.fit.h5",
    "fit merge july.fit.h5 -o all.fit.h5 --append --overwrite",
    "fit merge may.fit.h5 june.fit.h5 -o all.fit.h5 --prefix",
    "fit merge may.fit.h5 june.fit.h5 -o all.fit.h5 --rename june.fit.h5:data=annealed",
])]
pub struct Merge {
    /// Fit archives of one schema
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    /// The merged archive
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The project's name [default: that of the first input]
    #[arg(long, visible_alias = "project-name", value_name = "NAME", conflicts_with = "append")]
    project: Option<String>,
    /// Call the file OLD of one input, or of all, NEW. Its fits get new IDs
    #[arg(long, value_name = "[IN:]OLD=NEW", value_parser = parse_renaming)]
    rename: Vec<(String, String)>,
    /// Put the name of its input in front of each other file's name, as in may_data
    #[arg(long)]
    prefix: bool,
    /// Where two have the same fit or label, let the later one win
    #[arg(long)]
    overwrite: bool,
    /// Add to OUT in place if it exists, keeping its project's name
    #[arg(long)]
    append: bool,
    /// Replace OUT if it exists
    #[arg(long, conflicts_with = "append")]
    force: bool,
    /// Print the counts as JSON
    #[arg(long)]
    json: bool,
}

fn parse_renaming(text: &str) -> Result<(String, String), &'static str> {
    text.rsplit_once('=')
        .map(|(old, new)| (old.into(), new.into()))
        .ok_or("write OLD=NEW, as in june.fit.h5:data=june")
}

impl Merge {
    /// The new name of each file of an input that gets one. Notes in `used` which renamings apply.
    fn new_names(&self, path: &Path, input: &Archive, used: &mut [bool]) -> HashMap<String, String> {
        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        let stem = [".fit.h5", ".h5", ".hdf5"]
            .iter()
            .find_map(|end| file_name.strip_suffix(end))
            .unwrap_or(&file_name);
        let mut names = HashMap::new();
        for file in &input.files {
            let name = &file.name;
            // The more exactly a renaming names its input, the more it counts.
            let spellings = [
                format!("{}:{name}", path.display()),
                format!("{file_name}:{name}"),
                format!("{stem}:{name}"),
                name.clone(),
            ];
            let renaming = spellings.iter().find_map(|it| self.rename.iter().position(|(old, _)| old == it));
            if let Some(at) = renaming {
                used[at] = true;
                names.insert(name.clone(), self.rename[at].1.clone());
            } else if self.prefix {
                names.insert(name.clone(), format!("{stem}_{name}"));
            }
        }
        names
    }

    pub fn run(self, app: &mut App) -> Result<()> {
        let shown = self.output.display().to_string();
        let appends = self.append && self.output.exists();
        ensure!(
            appends || self.force || !self.output.exists(),
            "{shown} exists; add to it with --append, or replace it with --force"
        );
        let on_conflict = if self.overwrite { OnConflict::Overwrite } else { OnConflict::Refuse };
        let mut all = None;
        let mut outcomes = Vec::new();
        let mut used = vec![false; self.rename.len()];
        for path in &self.inputs {
            let shown = path.display().to_string();
            let file = app.open(path)?;
            let mut input = Archive::read(&file).with_context(|| shown.clone())?;
            let extras = input.extras_in(&file).with_context(|| shown.clone())?;
            if !extras.is_empty() {
                let extras =
                    format!("{shown}: {} belong to no file or fit", text::shorten(extras.join(", "), 300));
                let replaces_it = !appends && refuse_input(&self.output, path).is_err();
                ensure!(!replaces_it, "{extras}, and would be lost; choose another name for the output");
                terminal::warning(&format!("{extras}, and are left out; `labarc copy` can bring them"));
            }
            let names = self.new_names(path, &input, &mut used);
            if !names.is_empty() {
                input.rename_files(&names).map_err(with_advice).with_context(|| shown.clone())?;
            }
            let all = all.get_or_insert_with(|| {
                let mut all =
                    Archive::new(input.schema, self.project.as_ref().unwrap_or(&input.project_name));
                all.plot_config = input.plot_config.clone();
                all
            });
            let merged =
                all.merge(&input, on_conflict).map_err(with_advice).with_context(|| shown.clone())?;
            for finding in &merged.findings {
                terminal::warning(&format!("{shown}: {finding}"));
            }
            outcomes.push(merged);
        }
        if let Some(unused) = used.iter().position(|is_used| !is_used) {
            anyhow::bail!("--rename: no input has the file {:?}", self.rename[unused].0);
        }
        let mut all = all.context("there is no input")?;
        let writer = if appends {
            edit::open(app, &self.output)
        } else {
            edit::create(&edit::options(app).replace(self.force), &self.output)
        }?;
        if let Some(stored) = writer.snapshot().ok().and_then(|file| Archive::read(&file).ok()) {
            all.project_name = stored.project_name;
            all.plot_config = stored.plot_config;
        }
        let saved = all.save_with(writer, on_conflict).map_err(with_advice).with_context(|| shown.clone())?;
        let added = saved.added;
        outcomes.push(saved);
        let sum = |get: fn(&Merged) -> usize| outcomes.iter().map(get).sum::<usize>();
        let replaced = sum(|merged| merged.replaced);
        let matched = sum(|merged| merged.matched);
        if self.json {
            let counts =
                serde_json::json!({"path": shown, "added": added, "replaced": replaced, "matched": matched});
            return Ok(json::write_line(&mut app.out, &counts)?);
        }
        let shown = text::escape(&shown);
        let added = text::count(added as u64, "fit");
        Ok(writeln!(app.out, "{shown}: {added} added, {replaced} replaced, {matched} there already")?)
    }
}

fn with_advice(error: h5lite::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::AlreadyExists => anyhow!("{error}; let the later one win with --overwrite"),
        _ if error.reason() == Some(h5lite::Reason::NameClash) => {
            anyhow!("{error} with --rename IN:OLD=NEW, or all with --prefix")
        }
        ErrorKind::Corrupt => {
            anyhow!("{error}; `labarc verify` lists the damage, and `labarc fit rm` can take it out")
        }
        _ => error.into(),
    }
}
