//! The `isis` command.

fn main() -> std::process::ExitCode {
    isis::cli_main()
}
