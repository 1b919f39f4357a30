use fedbridge_shared::runtime::host;

fn main() -> std::process::ExitCode {
    host::main(&host::Web(fedbridge_meeting_signature::MeetingSignature))
}
