//! Runs seeded scripts until they have crashed so many times, and says how fast that went.

use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Duration;

use fingertip_fuzz::harness::tally::Tally;
use fingertip_fuzz::harness::{SCRIPT_LEN, crash_recovery, noise};

const USAGE: &str = "usage: tools/campaign CRASHES [THREADS [FIRST_SEED]]";

/// What the threads share.
struct Progress {
    next_seed: u64,
    tally: Tally,
    failed: Vec<u64>,
}

fn work(progress: &Mutex<Progress>, crashes: u64) {
    let lock = || progress.lock().expect("no script runs under the lock");
    loop {
        let mut shared = lock();
        if shared.tally.crashes >= crashes || !shared.failed.is_empty() {
            return;
        }
        let seed = shared.next_seed;
        shared.next_seed += 1;
        drop(shared);
        match std::panic::catch_unwind(|| crash_recovery(&noise(seed, SCRIPT_LEN))) {
            Ok(tally) => lock().tally.add(&tally),
            Err(_) => lock().failed.push(seed),
        }
    }
}

fn cpu_time() -> Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the call writes only to `time`.
    let status = unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    assert_eq!(status, 0, "the system has a clock of CPU time");
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

fn main() -> ExitCode {
    let numbers: Result<Vec<u64>, _> = std::env::args().skip(1).map(|word| word.parse()).collect();
    let (crashes, threads, first_seed) = match numbers.as_deref() {
        Ok(&[crashes]) => (crashes, 1, 0),
        Ok(&[crashes, threads @ 1..=1024]) => (crashes, threads, 0),
        Ok(&[crashes, threads @ 1..=1024, first_seed]) => (crashes, threads, first_seed),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    let progress = Mutex::new(Progress {
        next_seed: first_seed,
        tally: Tally::default(),
        failed: Vec::new(),
    });
    std::thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|| work(&progress, crashes));
        }
    });
    let Progress {
        next_seed,
        tally,
        failed,
    } = progress
        .into_inner()
        .expect("no script runs under the lock");
    let seconds = cpu_time().as_secs_f64();
    println!("{tally:#?}");
    println!(
        "seeds {first_seed}..{next_seed}: {} crashes in {seconds:.1} CPU-seconds, {:.0} a CPU-second",
        tally.crashes,
        tally.crashes as f64 / seconds
    );
    for seed in &failed {
        println!("seed {seed} failed. To replay it: tools/campaign 1 1 {seed}");
    }
    ExitCode::from(u8::from(!failed.is_empty()))
}
