//! The `wxis` command.

fn main() -> std::process::ExitCode {
    isis::wxis_main()
}
