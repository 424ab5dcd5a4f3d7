//! The `horizon-guard` command.

fn main() -> std::process::ExitCode {
    horizon_guard::run_command_line()
}
