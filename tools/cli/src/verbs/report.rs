//! `report`: one HTML page with a map of the file and the shape of each tree.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use fingertip::unstable::inspect::view::{Inspection, Use};
use serde_json::json;

use crate::failure::{Failure, Result, Status};
use crate::inspect::usage::{self, Usage};
use crate::inspect::{Subject, html, json, text};
use crate::output;

/// Write one HTML page with a map of the file, and each tree's shape and fullness
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fingertip report shop.ftp -o shop.html
  fingertip report shop.ftp --json

It reads the whole database. The page needs no network, and holds a few keys but no values.")]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// The page to write; a file that is there is replaced
    #[arg(
        short,
        long,
        value_name = "FILE.html",
        required_unless_present = "json"
    )]
    output: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    args.subject.inspect(|inspection, problems, out| {
        if let Some(path) = args
            .output
            .as_ref()
            .filter(|path| is_part_of(inspection, path))
        {
            let message = format!("{} is a file of the database itself", path.display());
            return Err(Failure::bad_input(message).hint("name an HTML file with -o"));
        }
        let usage = Usage::measure(inspection, problems);
        if let Some(path) = &args.output {
            let page = html::page(&usage, problems);
            fs::write(path, &page).map_err(|cause| {
                Failure::new(
                    Status::Failed,
                    format!("cannot write {}: {cause}", path.display()),
                )
            })?;
            output::note(&format!(
                "wrote {}, {}",
                path.display(),
                text::size(page.len() as u64)
            ));
        }
        if args.subject.json {
            let (map, kinds) = (
                &usage.map,
                Use::ALL.map(|used_as| usage::describe(used_as).0),
            );
            let map =
                json!({"map": {"cell_bytes": map.cell_len, "kinds": kinds, "cells": map.cells}});
            json::print(out, json::joined(usage.json(), map), problems)?;
        }
        Ok(())
    })
}

/// Whether `path` is the data file or the log under any name, or is where the log would be.
fn is_part_of(inspection: &Inspection, path: &Path) -> bool {
    let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    let same = |first: &Path, second: &Path| {
        identity(first).is_some_and(|id| Some(id) == identity(second))
    };
    let log = &inspection.log.path;
    let folders = [path, log].map(|path| Path::new(".").join(path).with_file_name("."));
    same(path, inspection.file.file().path())
        || same(path, log)
        || (path.file_name() == log.file_name() && same(&folders[0], &folders[1]))
}
