//! Choosing seeds by the environment, and naming the one that failed.

use std::cell::Cell;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::Once;
use std::{env, mem, panic, ptr};

const VARIABLE: &str = "FINGERTIP_SEEDS";

thread_local! {
    /// All threads of a model run on the test's own.
    static RUNNING: Cell<Option<u64>> = const { Cell::new(None) };
}

/// The seeds that the environment asks for, if it does.
pub fn chosen() -> Option<Range<u64>> {
    let text = env::var(VARIABLE).ok()?;
    let parse = |(start, end): (&str, &str)| Some(start.parse().ok()?..end.parse().ok()?);
    let seeds = text.split_once("..").and_then(parse);
    let seeds = seeds.filter(|seeds| !seeds.is_empty());
    Some(seeds.unwrap_or_else(|| panic!("expected {VARIABLE} like 0..100, found {text:?}")))
}

/// Sets the seed to print if this thread panics, or reads memory that is gone.
pub fn set_running(seed: Option<u64>) {
    static WATCHING: Once = Once::new();
    WATCHING.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            print_running();
            earlier(panic);
        }));
        print_on(libc::SIGSEGV);
        print_on(libc::SIGBUS);
    });
    RUNNING.set(seed);
}

/// Prints past the test's capture, which is lost if the process dies. It allocates nothing.
fn print_running() {
    if let Some(seed) = RUNNING.take() {
        let end = seed + 1;
        let _ = writeln!(io::stderr(), "replay it with {VARIABLE}={seed}..{end}");
    }
}

#[allow(unsafe_code)]
fn print_on(signal: libc::c_int) {
    extern "C" fn handle(_: libc::c_int) {
        print_running();
    }
    // SAFETY: zeros are a valid action, and the handler has the type that these flags ask for. It
    // runs once, and then the faulting instruction runs again and ends the process.
    let outcome = unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = handle as extern "C" fn(libc::c_int) as libc::sighandler_t;
        action.sa_flags = libc::SA_ONSTACK | libc::SA_RESETHAND;
        libc::sigaction(signal, &action, ptr::null_mut())
    };
    assert_eq!(outcome, 0, "cannot handle signal {signal}");
}
