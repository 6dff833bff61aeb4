//! The command line: one module for each verb, with its arguments and its `run`.

mod backup;
mod compact;
mod completions;
mod delete;
mod dump;
mod get;
mod load;
mod put;
mod scan;
mod target;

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
    Backup(backup::Args),
    Compact(compact::Args),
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
        Verb::Backup(args) => backup::run(&args),
        Verb::Compact(args) => compact::run(&args),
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
