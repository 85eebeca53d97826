//! `replay TARGET FILE...` runs a target on each file, with no fuzzer.

fn main() -> std::io::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let target = arguments.next().expect("usage: replay TARGET FILE...");
    arguments.try_for_each(|path| std::fs::read(path).map(|input| labarc_fuzz::run(&target, &input)))
}
