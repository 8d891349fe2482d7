//! The `wxis` command: its arguments, CGI, and its answer.

use std::env;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::fault::{Class, Fault, Outcome};
use super::output::response_error;
use super::request::{Pair, parse_query, split_pair};
use super::settings::Settings;
use super::text::{excerpt, filled_lines};
use super::tree::Source;
use super::{Script, source, trace};
use crate::error::{Error, ErrorKind};
use crate::limits::exceeded;
use crate::text::{os_bytes, path_from_bytes};

const FORM: &[u8] = b"application/x-www-form-urlencoded";

/// Runs `wxis` with the process's arguments, environment and standard streams.
pub fn wxis_main() -> ExitCode {
    let mut arguments = env::args_os();
    let program = PathBuf::from(arguments.next().unwrap_or_default());
    let arguments: Vec<_> = arguments.map(|argument| os_bytes(&argument).into_owned()).collect();
    let mut response = BufWriter::with_capacity(64 << 10, io::stdout().lock());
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
    explain(&fault.into_error());
    status.into()
}

fn explain(error: &Error) {
    // There is nowhere else to say it.
    let _ = io::stderr().write_all(format!("wxis: {error}\n").as_bytes());
}

fn answer(program: &Path, arguments: &[Vec<u8>], response: &mut dyn Write) -> Outcome {
    let settings = Settings::read(program).map_err(|error| {
        Fault::new(Class::Argument, "setting", &Vec::from(error.cause()), error)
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
    let (source, base) = find_script(&parameters, &folder, &settings)?;
    let script = Script::parse(source, settings.options, settings.coding, base)?;
    if asks("+source") {
        say(&trace::listing(&script.top))?;
    }
    if let Some(file) = last_value(arguments, b"compile=") {
        let cause = "the script is sound, but this wxis needs and writes no compiled scripts";
        return Err(Fault::new(
            Class::File,
            "file open",
            file,
            Error::new(ErrorKind::Unsupported, cause),
        ));
    }
    let mut run = script.start(&parameters, response);
    run.engine.set_variable(b"PATH_WXIS", &folder);
    let outcome = run.execute();
    run.notes.iter().for_each(explain);
    outcome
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

fn variable(name: &str) -> Option<Vec<u8>> {
    env::var_os(name).map(|value| os_bytes(&value).into_owned())
}

/// With its last slash; empty if the program was found on the path.
fn program_folder(program: &Path) -> Vec<u8> {
    let path = os_bytes(program.as_os_str());
    let end = path.iter().rposition(|&byte| std::path::is_separator(byte.into()));
    path[..end.map_or(0, |end| end + 1)].to_vec()
}

/// The request's pairs, those of the file `in=`, and the arguments.
fn parameters(arguments: &[Vec<u8>], settings: &Settings) -> Outcome<Vec<Pair>> {
    let environment = &settings.options.environment;
    let limit = environment.limits.request;
    let query = match variable("REQUEST_METHOD").as_deref() {
        Some(b"GET") => variable("QUERY_STRING").unwrap_or_default(),
        Some(b"POST") if variable("CONTENT_TYPE").as_deref() == Some(FORM) => read_body(limit)?,
        _ => Vec::new(),
    };
    // Each pair takes memory, however short it is.
    if query.len() + size_of::<Pair>() * memchr::memchr_iter(b'&', &query).count() > limit {
        return Err(request_too_long(limit));
    }
    let mut pairs = parse_query(&query);
    if let Some(name) = last_value(arguments, b"in=") {
        let text = environment.files.read(&path_from_bytes(name), limit);
        let text = text.and_then(|bytes| source::as_text(bytes, settings.coding));
        let text = text.map_err(|error| Fault::new(Class::Argument, "file open", name, error))?;
        pairs.extend(filled_lines(&text).map(split_pair));
    }
    pairs.extend(arguments.iter().map(|argument| split_pair(argument)));
    Ok(pairs)
}

fn read_body(limit: usize) -> Outcome<Vec<u8>> {
    let length = env::var("CONTENT_LENGTH").unwrap_or_default();
    let digits = super::text::split_digits(length.trim().as_bytes()).0;
    let length = digits
        .iter()
        .fold(0_usize, |sum, digit| sum.saturating_mul(10).saturating_add((digit - b'0').into()));
    if length > limit {
        return Err(request_too_long(limit));
    }
    let mut body = Vec::new();
    let cause = match io::stdin().lock().take(length as u64).read_to_end(&mut body) {
        Ok(read) if read == length => return Ok(body),
        Ok(read) => {
            format!("the request's body has {read} bytes, but CONTENT_LENGTH says {length}")
        }
        Err(error) => format!("cannot read the request's body: {error}"),
    };
    Err(Fault::new(
        Class::Request,
        "file open",
        b"bytes_read",
        Error::new(ErrorKind::BadInput, cause),
    ))
}

fn request_too_long(limit: usize) -> Fault {
    Fault::new(Class::Request, "limit", b"request", exceeded("the request", "request", limit))
}

/// Tries the name as given, under the program's folder, and after `PATH_TRANSLATED`.
/// Also gives the one of those folders that it was found under, where includes may be too.
fn find_script(
    parameters: &[Pair],
    folder: &[u8],
    settings: &Settings,
) -> Outcome<(Source, Option<PathBuf>)> {
    let missing = |detail, cause: String| {
        Fault::new(
            Class::Missing,
            "parameter",
            detail,
            Error::new(ErrorKind::InvalidArgument, cause),
        )
    };
    let translated = variable("PATH_TRANSLATED");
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
        match source::read(&file, &settings.options.environment, settings.coding) {
            Ok(source) if source.text.is_empty() => {
                first_error =
                    Some(Error::new(ErrorKind::BadInput, "the script is empty").in_file(file));
                break;
            }
            Ok(source) => return Ok((source, (!base.is_empty()).then(|| path_from_bytes(base)))),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    let error =
        first_error.unwrap_or_else(|| Error::new(ErrorKind::NotFound, "there is no such script"));
    Err(Fault::new(Class::File, "file open", b"Isis_Script", error))
}
