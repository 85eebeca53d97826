//! What all subcommands have in common: help, hints, warnings, pipes, colour and escaping.

use std::io;

use crate::support::{FIXTURES, Folder, SCAN, assert_has, command, labarc, replace};

#[test]
fn every_subcommand_has_examples_and_completions() {
    let completions = labarc(0, &["completions", "bash"]).out;
    for name in "show ls cat export verify digest diff import copy rm attr repack completions".split(' ') {
        assert_has(&labarc(0, &[name, "--help"]).out, &[&format!("Examples:\n  labarc {name} ")]);
        assert_has(&completions, &[name]);
    }
}

#[test]
fn a_mistyped_name_gets_the_nearest() {
    for (typed, meant) in [
        ("/entry/data/cuonts", "/entry/data/counts"),
        ("/Entry/sample", "/entry/sample"),
        ("wavelength", "/entry/instrument/monochromator/wavelength"),
        ("/entry/data@singal", "/entry/data@signal"),
        ("/entry/dat@signal", "/entry/data@signal"),
    ] {
        assert_has(&labarc(2, &["show", SCAN, typed]).err, &[&format!("did you mean {meant}?")]);
    }
}

#[test]
fn a_limit_can_be_changed_and_its_error_says_how() {
    let run = labarc(2, &["cat", SCAN, "/entry/frames", "--limit", "chunk_bytes=1K"]);
    assert_has(&run.err, &["chunk_bytes = 1024", "hint: ", "--limit chunk_bytes="]);
    assert_has(&labarc(1, &["--limit", "chunk_bytes=1K", "verify", SCAN]).err, &["--limit chunk_bytes="]);
    labarc(0, &["digest", SCAN, "--limit", "chunk_bytes=8G"]);
    assert_has(&labarc(2, &["ls", SCAN, "--limit", "bytes=1"]).err, &["the limits are chunk_bytes"]);
}

#[test]
#[cfg(unix)]
fn another_folder_is_opened_only_if_allowed() {
    let folder = Folder::new();
    let file = folder.copy("links.h5", "links.h5", |_| {});
    let target = format!("{FIXTURES}/links_target.h5");
    std::os::unix::fs::symlink(target, folder.path("links_target.h5")).unwrap();
    assert_has(&labarc(2, &["cat", &file, "/external"]).err, &["outside the folder", "--allow-folder"]);
    labarc(0, &["cat", &file, "/external", "--allow-folder", FIXTURES]);
}

#[test]
fn warnings_go_to_standard_error_and_keep_the_exit_code() {
    assert_has(&labarc(0, &["ls", "left_open.h5"]).err, &["warning: left_open.h5: ", "open for writing"]);
    assert_has(&labarc(0, &["cat", "virtual_missing.h5", "/data"]).err, &["warning: "]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for (code, arguments) in [
        (0, &["cat", SCAN, "/entry/frames", "--all"][..]),
        (0, &["digest", "groups_newest.h5"]),
        (0, &["completions", "zsh"]),
        (1, &["diff", "floats.h5", "times.h5"]),
    ] {
        let (_, writer) = io::pipe().unwrap();
        let output = command(arguments).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(code), Vec::new()), "{arguments:?}");
    }
}

#[test]
fn no_color_holds() {
    let has_colour = |variables: &[&str]| {
        let mut command = command(&["show", SCAN]);
        command.envs(variables.iter().map(|name| (name, "1"))).output().unwrap().stdout.contains(&0x1b)
    };
    assert!(!has_colour(&[]));
    assert!(has_colour(&["CLICOLOR_FORCE"]));
    assert!(!has_colour(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

#[test]
fn control_characters_are_escaped() {
    let folder = Folder::new();
    let file = folder.copy(SCAN, "controls.h5", replace("Silicon", "\x1b[m\x7f\u{9b}"));
    assert_has(&labarc(0, &["cat", &file, "/entry/title"]).out, &[r"\u{1b}[m\u{7f}\u{9b}"]);
    assert_has(&labarc(0, &["show", &file]).out, &[r"\u{1b}[m\u{7f}\u{9b}"]);
    assert_has(&labarc(0, &["cat", &file, "/entry/title", "--json"]).out, &[r"\u001b[m\u007f\u009b"]);
    let name = r"tab\tescape\u{1b}";
    assert_has(&labarc(0, &["ls", "names_newest.h5", "-r"]).out, &[name]);
    assert_has(&labarc(2, &["ls", "names_newest.h5", "/group/tab escape"]).err, &[name]);
}
