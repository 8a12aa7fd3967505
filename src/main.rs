//! The `kafkavm` command, with the built-in semantics.

fn main() -> std::process::ExitCode {
    kafkavm_command::main()
}
