//! The run of a NeXus file, in words.

use super::{Facts, text};
use crate::events::Run;

pub fn facts(run: &Run) -> Facts {
    let mut facts = Facts::default();
    let words = [
        ("title", &run.title),
        ("instrument", &run.instrument),
        ("sample", &run.sample),
        ("run", &run.run_number),
        ("experiment", &run.experiment),
        ("started", &run.start_time),
        ("ended", &run.end_time),
    ];
    for (label, word) in words {
        facts.add_lines(label, word.clone().map(|word| text::shorten(word, 300)));
    }
    facts.add_lines("duration", run.exposure.duration_s.map(|seconds| format!("{} s", seconds as f32)));
    facts.add_lines(
        "proton charge",
        run.exposure.proton_charge_pc.map(|charge| format!("{:e} pC", charge as f32)),
    );
    facts.add_lines("logs", logs_by_folder(&run.logs));
    facts
}

/// As in `146 in /entry/DASlogs`.
fn logs_by_folder(logs: &[String]) -> Vec<String> {
    let mut folders: Vec<(String, u64)> = Vec::new();
    for log in logs {
        let folder = text::join(log.split('/').take(3), "/");
        match folders.iter_mut().find(|(known, _)| *known == folder) {
            Some((_, count)) => *count += 1,
            None => folders.push((folder, 1)),
        }
    }
    let line = |(folder, count): &(String, u64)| format!("{} in {folder}", text::grouped(*count));
    const SHOWN: usize = 8;
    folders.iter().take(SHOWN).map(line).chain((folders.len() > SHOWN).then(|| "...".into())).collect()
}
