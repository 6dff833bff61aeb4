//! Runs the command in a scratch folder, and checks the databases there when the test ends.

use std::fs;
use std::io::{Seek, Write};
use std::path::PathBuf;
use std::process::{Command, Output};

use fingertip_cli::open;
use tempfile::TempDir;

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().expect("a scratch folder"))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).expect("writes");
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).expect("reads")
    }

    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).expect("lists");
        let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
        let mut names: Vec<_> = entries.flatten().map(name).collect();
        names.sort();
        names
    }

    /// The program `program`, with the arguments in `line`, which is split at each space.
    pub fn program(&self, program: &str, line: &str) -> Command {
        let mut command = Command::new(program);
        command.args(line.split(' ')).current_dir(self.0.path());
        command.env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn command(&self, line: &str) -> Command {
        self.program(env!("CARGO_BIN_EXE_fingertip"), line)
    }

    pub fn run(&self, line: &str) -> Ran {
        self.pipe("", line)
    }

    pub fn pipe(&self, input: impl AsRef<[u8]>, line: &str) -> Ran {
        Ran::with_input(self.command(line), input)
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if std::thread::panicking() {
            return;
        }
        for name in self.files().iter().filter(|name| name.ends_with(".ftp")) {
            let db = open::read_only(&self.path(name)).expect("opens");
            assert!(db.check().expect("checks").is_ok(), "{name} is damaged");
        }
    }
}

#[must_use]
pub struct Ran(pub Output);

impl Ran {
    pub fn with_input(mut command: Command, input: impl AsRef<[u8]>) -> Self {
        let mut file = tempfile::tempfile().expect("a scratch file");
        file.write_all(input.as_ref()).expect("writes");
        file.rewind().expect("rewinds");
        let output = command.stdin(file).output();
        Self(output.unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}")))
    }

    /// Asserts success, and returns standard output.
    #[track_caller]
    pub fn ok(self) -> String {
        self.assert_status(0);
        String::from_utf8(self.0.stdout).expect("the output is UTF-8")
    }

    /// Asserts success, with `note` on standard error, and returns standard output.
    #[track_caller]
    pub fn says(self, note: &str) -> String {
        assert!(self.messages().contains(note), "{}", self.messages());
        self.ok()
    }

    /// Asserts the status, that there is no output, and that the messages hold `cause`.
    #[track_caller]
    pub fn fails(self, status: i32, cause: &str) {
        self.assert_status(status);
        assert_eq!(self.0.stdout, b"");
        assert!(self.messages().contains(cause), "{}", self.messages());
    }

    pub fn messages(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into_owned()
    }

    #[track_caller]
    fn assert_status(&self, status: i32) {
        assert_eq!(self.0.status.code(), Some(status), "{}", self.messages());
    }
}

/// One section of a dump, from its own header lines and its key and value lines.
pub fn section(fields: &[&str], items: &[&str]) -> String {
    let fields: String = fields.iter().map(|field| format!("{field}\n")).collect();
    let items: String = items.iter().map(|item| format!(" {item}\n")).collect();
    format!("VERSION=3\ntype=btree\n{fields}HEADER=END\n{items}DATA=END\n")
}

/// A dump's lines, without those that hold no data and differ from one writer to the next.
pub fn essence(dump: &str) -> Vec<&str> {
    let varying = ["mapsize=", "maxreaders=", "db_pagesize="];
    let is_kept = |line: &&str| !varying.iter().any(|field| line.starts_with(field));
    dump.lines().filter(is_kept).collect()
}

/// The rows that the parsers find in `input`, as `scan` would print them, or the whole complaint.
pub fn parsed(input: impl std::io::Read, options: &str) -> Result<String, String> {
    let memory = fingertip_cli::import::Memory::load(input, options).map_err(|failure| {
        assert_eq!(failure.status, fingertip_cli::failure::Status::BadInput);
        format!("{} ({})", failure.message, failure.hint.unwrap_or_default())
    })?;
    let mut text = Vec::new();
    for table in memory.tables {
        let spellings = table.shape.spellings(Default::default());
        for (key, value) in table.entries {
            spellings.push_line(&key, &value, &mut text);
        }
    }
    Ok(String::from_utf8(text).expect("UTF-8"))
}

#[track_caller]
pub fn assert_parsed(input: impl AsRef<[u8]>, options: &str, expected: &str) {
    let shown = input.as_ref().escape_ascii();
    assert_eq!(
        parsed(input.as_ref(), options).as_deref(),
        Ok(expected),
        "from {shown}"
    );
}

/// Asserts a refusal that starts with `start`, such as a line number, and holds `cause`.
#[track_caller]
pub fn assert_refused(input: impl std::io::Read, options: &str, start: &str, cause: &str) {
    let complaint = parsed(input, options).expect_err("is refused");
    assert!(
        complaint.starts_with(start) && complaint.contains(cause),
        "{complaint}"
    );
}
