//! The parsers of `fingertip load`. Any input gives valid entries or is refused as bad input.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| fingertip_cli::import::fuzz(input));
