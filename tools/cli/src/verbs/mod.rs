//! The command line: one module for each verb, with its arguments and its `run`.

mod backup;
mod check;
mod compact;
mod completions;
mod delete;
mod dump;
mod explain;
mod get;
mod info;
mod load;
mod log;
mod page;
mod put;
mod report;
mod salvage;
mod scan;
mod stats;
mod target;
mod tree;

use std::process::ExitCode;

use clap::Parser;

use crate::failure::Status;
use crate::output;

/// Load, dump, query and inspect Fingertip databases
#[derive(Parser)]
#[command(name = "fingertip", version, max_term_width = 100, after_help = AFTER_HELP)]
enum Verb {
    Load(load::Args),
    Dump(dump::Args),
    Get(get::Args),
    Scan(scan::Args),
    Put(put::Args),
    Delete(delete::Args),
    Info(info::Args),
    Stats(stats::Args),
    Check(check::Args),
    Tree(tree::Args),
    Page(page::Args),
    Log(log::Args),
    Explain(explain::Args),
    Report(report::Args),
    Backup(backup::Args),
    Compact(compact::Args),
    Salvage(salvage::Args),
    Completions(completions::Args),
}

const AFTER_HELP: &str = "\
Examples:
  fingertip load shop.ftp prices.csv --key id --value price --key-type u64
  fingertip get shop.ftp 42
  fingertip scan shop.ftp --from 40 --limit 10
  fingertip dump shop.ftp --format jsonl

Exit status: 0 done, 1 key not found, 2 bad usage or input, 3 damaged database, 4 any other failure.";

/// Runs the verb that the process's arguments name.
pub fn main() -> ExitCode {
    let result = match Verb::parse() {
        Verb::Load(args) => load::run(args),
        Verb::Dump(args) => dump::run(&args),
        Verb::Get(args) => get::run(&args),
        Verb::Scan(args) => scan::run(&args),
        Verb::Put(args) => put::run(&args),
        Verb::Delete(args) => delete::run(&args),
        Verb::Info(args) => info::run(&args),
        Verb::Stats(args) => stats::run(&args),
        Verb::Check(args) => check::run(&args),
        Verb::Tree(args) => tree::run(&args),
        Verb::Page(args) => page::run(&args),
        Verb::Log(args) => log::run(&args),
        Verb::Explain(args) => explain::run(&args),
        Verb::Report(args) => report::run(&args),
        Verb::Backup(args) => backup::run(&args),
        Verb::Compact(args) => compact::run(&args),
        Verb::Salvage(args) => salvage::run(&args),
        Verb::Completions(args) => completions::run(&args),
    };
    match result {
        Err(failure) if failure.status != Status::Done => {
            output::report(&failure);
            ExitCode::from(failure.status as u8)
        }
        _ => ExitCode::SUCCESS,
    }
}
