//! The `wxis` command: its arguments, the script that they name, and its answer.

mod cgi;

use std::env;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::settings::Settings;
use super::signals::stopping_cleanly;
use crate::error::{Error, ErrorKind};
use crate::printable::DataStream;
use crate::script::{Fault, FaultClass, Outcome, Pair, Script, SourceFile, response_error};
use crate::text::bytes::excerpt;
use crate::text::{os_bytes, path_from_bytes};
use crate::wording;

/// Runs `wxis` with the process's arguments, environment and standard streams.
pub fn wxis_main() -> ExitCode {
    let mut arguments = env::args_os();
    let program = PathBuf::from(arguments.next().unwrap_or_default());
    let arguments: Vec<_> = arguments.map(|argument| os_bytes(&argument).into_owned()).collect();
    let mut response = BufWriter::with_capacity(64 << 10, DataStream::new(io::stdout().lock()));
    let answered = answer(&program, &arguments, &mut response);
    let line = answered.as_ref().err().map(Fault::line).unwrap_or_default();
    let sent = response.write_all(&line).and_then(|()| response.flush());
    match (answered, sent) {
        // The reader has gone, and wants no explanation.
        (_, Err(error)) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        (Ok(()), Ok(())) => ExitCode::SUCCESS,
        (Err(fault), _) => fail(fault),
        (_, Err(error)) => fail(response_error(error).into()),
    }
}

fn fail(fault: Fault) -> ExitCode {
    let status = fault.status();
    explain(fault.into_error());
    status.into()
}

fn explain(error: Error) {
    let error = wording::COMMAND.advise(error);
    // If standard error fails too, there is nowhere left to report that.
    let _ = io::stderr().write_all(format!("wxis: {error}\n").as_bytes());
}

fn answer(program: &Path, arguments: &[Vec<u8>], response: &mut dyn Write) -> Outcome {
    let settings = Settings::read(program).map_err(|error| {
        Fault::new(FaultClass::Argument, "setting", &Vec::from(error.message()), error)
    })?;
    let asks = |word: &str| arguments.iter().any(|argument| argument == word.as_bytes());
    if asks("--help") || asks("--version") {
        let text = [version(), USAGE.into()].concat();
        return Ok(response.write_all(text.as_bytes()).map_err(response_error)?);
    }
    let mut say = |text: &[u8]| response.write_all(text).map_err(response_error);
    if asks("hello") {
        say(b"Content-type: text/plain\n\n")?;
    }
    if asks("hello") || asks("what") {
        say(version().as_bytes())?;
    }
    if asks("args") {
        say(&argument_listing(program, arguments))?;
    }
    let parameters = parameters(arguments, &settings)?;
    let folder = program_folder(program);
    let FoundScript { source, base } = find_script(&parameters, &folder, &settings)?;
    let script = Script::parse(source, settings.options, settings.encoding_origin, base)?;
    if asks("+source") {
        say(&script.listing())?;
    }
    if let Some(file) = last_value(arguments, b"compile=") {
        let cause = "the script is sound, but this wxis needs and writes no compiled scripts";
        return Err(Fault::new(
            FaultClass::File,
            "file open",
            file,
            Error::new(ErrorKind::Unsupported, cause),
        ));
    }
    let variables = [(b"PATH_WXIS".to_vec(), folder)];
    let report = stopping_cleanly(|| script.respond(&parameters, &variables, response));
    for note in report.notes {
        explain(note);
    }
    report.outcome
}

const USAGE: &str = "
Usage: wxis IsisScript=FILE.xis [NAME=VALUE]... [in=FILE] [+source]

Runs an IsisScript program, from the command line or as a CGI program.
Settings: ISIS_ENCODING, ISIS_LAYOUT, ISIS_CONFINE, ISIS_DURABILITY, ISIS_LIMITS, CIPAR.
";

fn version() -> String {
    let version = env!("CARGO_PKG_VERSION");
    format!("cds-isis {version}, in place of CISIS Interface v5.7f - XML IsisScript WWWISIS 7.1f\n")
}

fn argument_listing(program: &Path, arguments: &[Vec<u8>]) -> Vec<u8> {
    let mut out = [b"\n[", &*os_bytes(program.as_os_str()), b"]\n"].concat();
    for (number, argument) in (1..).zip(arguments) {
        out.extend([format!("{number:3}) ").as_bytes(), argument, b"\n"].concat());
    }
    out.extend(b"\n[Isis Script]\n  args\n");
    if let Some(script) = last_value(arguments, b"IsisScript=") {
        out.extend([b"  IsisScript=", script, b"\n"].concat());
    }
    out
}

fn last_value<'a>(arguments: &'a [Vec<u8>], name: &[u8]) -> Option<&'a [u8]> {
    arguments.iter().rev().find_map(|argument| argument.strip_prefix(name))
}

/// The folder of `program` with its last slash, or nothing if the program was found on the path.
fn program_folder(program: &Path) -> Vec<u8> {
    let path = os_bytes(program.as_os_str());
    let end = path.iter().rposition(|&byte| std::path::is_separator(byte.into()));
    path[..end.map_or(0, |end| end + 1)].to_vec()
}

/// The request's pairs, those of the file `in=`, and the arguments.
fn parameters(arguments: &[Vec<u8>], settings: &Settings) -> Outcome<Vec<Pair>> {
    let mut pairs = cgi::request_pairs(settings.options.environment.limits.request)?;
    if let Some(file) = last_value(arguments, b"in=") {
        let lines = settings
            .arguments_in(file)
            .map_err(|error| Fault::new(FaultClass::Argument, "file open", file, error))?;
        pairs.extend(lines.iter().map(|line| cgi::split_pair(line)));
    }
    pairs.extend(arguments.iter().map(|argument| cgi::split_pair(argument)));
    Ok(pairs)
}

struct FoundScript {
    source: SourceFile,
    /// The folder that was put before the script's name, where its includes may be too.
    base: Option<PathBuf>,
}

/// Tries the script's name as given, under the program's `folder`, and after `PATH_TRANSLATED`.
fn find_script(parameters: &[Pair], folder: &[u8], settings: &Settings) -> Outcome<FoundScript> {
    let missing = |detail, cause: String| {
        Fault::new(
            FaultClass::Missing,
            "parameter",
            detail,
            Error::new(ErrorKind::InvalidArgument, cause),
        )
    };
    let translated = cgi::path_translated();
    let named = parameters.iter().find(|(name, _)| name == b"IsisScript").map(|(_, value)| value);
    let Some(name) = named.or(translated.as_ref()) else {
        return Err(missing(b"IsisScript", "no script is named; give IsisScript=FILE.xis".into()));
    };
    if !name.to_ascii_lowercase().ends_with(b".xis") {
        let cause = format!("a script's name must end in .xis, and {} does not", excerpt(name));
        return Err(missing(b"IsisScript expected", cause));
    }
    let mut first_error = None;
    for base in [&[], folder, translated.as_deref().unwrap_or_default()] {
        let file = path_from_bytes(&[base, name].concat());
        match Script::read_source(&file, &settings.options, settings.encoding_origin) {
            Ok(source) if source.text.is_empty() => {
                first_error =
                    Some(Error::new(ErrorKind::BadInput, "the script is empty").in_file(file));
                break;
            }
            Ok(source) => {
                let base = (!base.is_empty()).then(|| path_from_bytes(base));
                return Ok(FoundScript { source, base });
            }
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    let error =
        first_error.unwrap_or_else(|| Error::new(ErrorKind::NotFound, "there is no such script"));
    Err(Fault::new(FaultClass::File, "file open", b"Isis_Script", error))
}
