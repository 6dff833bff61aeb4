//! Mutated data and log files, with their checksums as they were or repaired.
#![no_main]

use fingertip_fuzz::harness::damage::Damage;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Ok(damage) = Damage::decode(input) {
        // Any fate is allowed: the run itself panics at a broken promise.
        let _ = damage.run();
    }
});
