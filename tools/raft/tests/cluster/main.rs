//! The example's cluster, as real processes on loopback.
//!
//! Started with `--exit-with-stdin`, this program is the example. So the nodes are always built
//! from the code under test.

#[path = "../../examples/cluster/app/mod.rs"]
mod app;
mod failover;
mod remote;
mod start;

use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};

fn trial<F>(name: &str, test: fn() -> F) -> Trial
where
    F: Future<Output = anyhow::Result<()>> + 'static,
{
    Trial::test(name, move || {
        let outcome = tokio::runtime::Runtime::new()?.block_on(test());
        Ok(outcome.map_err(|cause| format!("{cause:#}"))?)
    })
}

fn main() -> anyhow::Result<ExitCode> {
    if std::env::args().any(|argument| argument == "--exit-with-stdin") {
        return app::main().map(|()| ExitCode::SUCCESS);
    }
    let trials = vec![
        trial("no_acknowledged_write_is_lost", failover::test),
        trial("one_command_runs_a_cluster", start::test),
    ];
    Ok(libtest_mimic::run(&Arguments::from_args(), trials).exit_code())
}
