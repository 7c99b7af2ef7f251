//! The `gcomp` command.

fn main() -> std::process::ExitCode {
    gcomp::command_line()
}
