//! Runs the command itself on the input, so that printing and exporting are fuzzed too.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use h5lite::ObjectKind;
use tempfile::TempDir;

use crate::checksums::mended;

/// An empty folder, and the commands that are run in it.
pub(crate) struct Scratch(TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().expect("the folder for temporary files is writable"))
    }

    fn with(input: &[u8]) -> Self {
        let scratch = Self::new();
        scratch.write("in", input);
        scratch
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: &[u8]) {
        let path = self.path(name);
        let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, bytes));
        written.expect("the folder for temporary files has room");
    }

    /// Whether it succeeds. In `words`, `@name` is a file of this folder and `%` stands for `object`.
    pub(crate) fn run(&self, words: &str, object: &str) -> bool {
        let limits = crate::limits();
        let limits = format!(
            "--limit chunk_bytes={} --limit metadata_bytes={} --limit unwritten_bytes={} --limit repeated_bytes={} \
             --limit expansion={} --limit virtual_mappings={}",
            limits.chunk_bytes,
            limits.metadata_bytes,
            limits.unwritten_bytes,
            limits.repeated_bytes,
            limits.expansion,
            limits.virtual_mappings,
        );
        let argument = |word: &str| match word.strip_prefix('@') {
            Some(name) => self.path(name).into(),
            None => OsString::from(word.replace('%', object)),
        };
        let line = format!("labarc {limits} {words}");
        labarc::run(&Vec::from_iter(line.split(' ').map(argument))) == ExitCode::SUCCESS
    }

    /// Runs one of the lines. The input chooses it, so that a mutation can choose another.
    pub(crate) fn run_one(&self, lines: &[&str], object: &str, input: &[u8]) {
        self.run(lines[choice(input) % lines.len()], object);
    }
}

fn choice(input: &[u8]) -> usize {
    input.iter().map(|&byte| usize::from(byte)).sum()
}

pub(crate) fn inspect(input: &[u8]) {
    let bytes = mended(input);
    let scratch = Scratch::with(&bytes);
    scratch.run_one(
        &[
            "show @in",
            "show @in --json",
            "ls -r @in",
            "ls -r @in --json",
            "repack --salvage @in @out.h5",
            "cat @in entri",
        ],
        "",
        input,
    );
    let Ok(file) = crate::options().open_bytes(bytes) else { return };
    let objects: Vec<_> =
        crate::read::objects(&file).filter(|it| it.kind() != ObjectKind::Datatype).collect();
    let lines = [
        "show @in %",
        "show @in % --json",
        "cat @in %",
        "cat @in % --json",
        "export @in % -o @out.csv",
        "export @in % -o @out.npy",
        "export @in % -o @out.parquet",
        "export @in % -o @out.arrow",
    ];
    for (step, line) in lines.iter().enumerate().filter(|_| !objects.is_empty()) {
        scratch.run(line, objects[(choice(input) + step) % objects.len()].path());
    }
}

/// The input is text in slice notation.
pub(crate) fn slice(input: &[u8]) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/scan.h5");
    let frames =
        h5lite::File::open(path).and_then(|file| file.dataset("entry/frames")).expect("it is committed");
    let text = String::from_utf8_lossy(input);
    if let Ok(view) = frames.slice(&*text).and_then(|view| view.slice(&*text).or(Ok(view)))
        && view.len() < 100_000
    {
        assert_eq!(view.read::<f64>().expect("a valid slice reads").len() as u64, view.len());
    }
}

/// The input is a CSV, Parquet, Arrow or NumPy file.
pub(crate) fn table(input: &[u8]) {
    let scratch = Scratch::with(input);
    if scratch.run("import @in @out.h5 /table", "") {
        scratch.run("import @in @out.h5 /table --append", "");
        assert!(scratch.run("verify @out.h5 --limit chunk_bytes=1G", ""), "what was imported must verify");
        scratch.run("events import @in -o @events.h5", "");
    }
}

pub(crate) fn fit(input: &[u8]) {
    let scratch = Scratch::with(&mended(input));
    scratch.run("verify @in", "");
    scratch.write("other", include_bytes!("../../samples/fit/v7-0.20.0-one-d.fit.h5"));
    let lines = [
        "show @in",
        "fit ls @in",
        "fit params @in",
        "fit params @in --format latex",
        "fit compare @in",
        "fit export @in -o @out",
        "fit merge @in -o @out.h5",
        "fit rm @in --type baseline --with-data",
        "fit rm @in --type 2d",
        "fit params @in --format csv --sigma 1",
        "fit merge @in @in -o @out.h5",
        "fit merge @other @in -o @out.h5 --overwrite",
        "show @in --json",
    ];
    scratch.run_one(&lines, "", input);
}

pub(crate) fn events(input: &[u8]) {
    let scratch = Scratch::with(&mended(input));
    scratch.run("verify @in", "");
    let lines = [
        "show @in",
        "cat @in /entry/hits",
        "export @in /entry/neutrons -o @out.csv",
        "events histogram @in -o @out.h5 --bins 2 --size 40x30",
        "events spectrum @in --bins 5",
        "events spectrum @in --region 1:9,2:7 --rot-angle 0",
        "events histogram @in -o @out.h5 --bins 3 --size 9x9 --memory 100 --rows 1:50 --tof-range 0:9000000",
        "show @in --json",
        "events sum @in @in -o @out.h5",
        "events convert @in -o @out.h5 --to A --allow-loss",
        "events convert @in -o @out.h5 --to B --allow-loss",
    ];
    scratch.run_one(&lines, "", input);
}
