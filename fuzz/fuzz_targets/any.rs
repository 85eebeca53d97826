//! The target that `LABARC_FUZZ_TARGET` names. With this, the scripts link one program and not one for each.
#![no_main]

use std::sync::LazyLock;

use labarc_fuzz::mutate;

static TARGET: LazyLock<String> =
    LazyLock::new(|| std::env::var("LABARC_FUZZ_TARGET").expect("LABARC_FUZZ_TARGET must name a target"));

libfuzzer_sys::fuzz_target!(|input: &[u8]| labarc_fuzz::run(&TARGET, input));

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    if mutate::TARGETS.contains(&TARGET.as_str()) {
        mutate::in_place(&mut data[..size.min(most)], seed, libfuzzer_sys::fuzzer_mutate)
    } else {
        libfuzzer_sys::fuzzer_mutate(data, size, most)
    }
});
