fn main() -> std::process::ExitCode {
    prosrs::command_line()
}
