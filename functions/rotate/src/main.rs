use fedbridge_shared::runtime::host;

fn main() -> std::process::ExitCode {
    host::main(&fedbridge_rotate::Rotate)
}
