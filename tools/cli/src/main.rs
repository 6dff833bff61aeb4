//! The `fingertip` command.

fn main() -> std::process::ExitCode {
    fingertip_cli::verbs::main()
}
