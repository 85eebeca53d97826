//! See `labarc_fuzz::TARGETS`.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| labarc_fuzz::run("zfp", input));
