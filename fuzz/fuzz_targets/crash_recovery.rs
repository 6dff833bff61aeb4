//! Work on a disk that fails, fills up and loses power. No acknowledged commit may be lost.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    fingertip_fuzz::harness::crash_recovery(input);
});
