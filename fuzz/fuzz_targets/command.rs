//! See `labarc_fuzz::TARGETS`.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| labarc_fuzz::run("command", input));
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    labarc_fuzz::mutate::in_place(&mut data[..size.min(most)], seed, libfuzzer_sys::fuzzer_mutate)
});
