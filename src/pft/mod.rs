//! The formatting language: source -> syntax tree -> program -> machine -> line writer.

mod compiler;
pub(crate) mod dates;
mod errors;
mod escape;
mod host;
mod literals;
mod machine;
mod mode;
mod numbers;
mod parser;
mod procedure;
mod program;
mod selector;
mod source;
mod text;
mod transcoder;
mod tree;
mod writer;

use std::path::Path;
use std::sync::Arc;

pub use escape::Escape;
pub(crate) use host::{DatabaseId, ExitCall, Host, MAIN, StoreMode};
pub(crate) use machine::Machine;
pub(crate) use procedure::update;

use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::store::Files;
use crate::text::Encoding;
use crate::text::TextMode;
use parser::Goal;
use program::Program;
use source::ExpandedSource;

/// A compiled format. Clones share it, and so may threads.
#[derive(Clone)]
pub(crate) struct Pft(Arc<Program>);

/// What a format's text, and its output, are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FormatEncoding {
    /// UTF-8, whatever the database holds.
    Unicode,
    /// The database's encoding, to which included files are converted.
    Converted(Encoding),
    /// The database's encoding. Included files are taken as they are, unless marked as Unicode.
    Raw(Encoding),
}

/// Whose form of the formatting language a format is written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// That of CISIS, `mx` and `wxis`.
    #[default]
    Cisis,
    /// That of WinISIS, which adds the commands that write RTF.
    WinIsis,
}

#[derive(Clone, Copy)]
pub(crate) struct CompileOptions<'a> {
    pub format_encoding: FormatEncoding,
    pub dialect: Dialect,
    /// Where `@name` is looked for.
    pub files: &'a Files,
    pub limits: &'a Limits,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RunOptions {
    /// The width at which lines wrap, or 0 for never.
    pub width: usize,
    /// Whether lines end in CR LF rather than LF.
    pub crlf: bool,
    pub escape: Escape,
    /// The lines of a page, for `np(n)` and `nc(n)`; 0 is endless.
    pub page_length: usize,
}

impl FormatEncoding {
    /// For a format whose output stays in the database's `encoding`, as that of an FST does.
    pub fn within_database(mode: TextMode, encoding: Encoding) -> Self {
        match mode {
            TextMode::Unicode => Self::Converted(encoding),
            TextMode::Raw => Self::Raw(encoding),
        }
    }

    fn encoding(self) -> Encoding {
        match self {
            Self::Unicode => Encoding::Utf8,
            Self::Converted(encoding) | Self::Raw(encoding) => encoding,
        }
    }
}

impl Pft {
    /// Roughly the memory that the format takes, besides the text of its literals.
    pub fn memory(&self) -> usize {
        let Program { code, pools, .. } = &*self.0;
        let lists = size_of_val(&code[..]) + size_of_val(&pools.fields[..]);
        // A list that has grown by doubling may have as much room again.
        1024 + 2 * (lists + size_of_val(&pools.groups[..])) + size_of_val(&pools.slots[..])
    }

    pub fn compile(source: &[u8], options: &CompileOptions) -> Result<Self> {
        Self::build(source, options, Goal::Format)
    }

    /// The format in a file, whose name may have the blanks and commas that `@name` cannot.
    pub fn compile_file(file: &Path, options: &CompileOptions) -> Result<Self> {
        let compile = || {
            let bytes = options.files.read(file, options.limits.source)?;
            Self::build(&source::saved_text(&bytes, options.format_encoding)?, options, Goal::File)
        };
        compile().map_err(|error| error.in_file(file))
    }

    /// A format that prints `1` if the condition holds, and else nothing.
    pub fn compile_condition(source: &[u8], options: &CompileOptions) -> Result<Self> {
        Self::build(source, options, Goal::Condition)
    }

    /// As WinISIS does: the format runs up to a syntax error, and then prints a report of it.
    pub fn compile_leniently(source: &[u8], options: &CompileOptions) -> Result<Self> {
        Self::build(source, options, Goal::FormatOrReport)
    }

    /// Whether it may read another record or an index, or reach outside the database.
    pub fn uses_host(&self) -> bool {
        self.0.properties.uses_host
    }

    /// The encoding of its output.
    pub fn encoding(&self) -> Encoding {
        self.0.format_encoding.encoding()
    }

    /// Whether it has a `proc`.
    pub fn changes_record(&self) -> bool {
        self.0.properties.has_proc
    }

    /// Whether records must be formatted one after the other, on the caller's thread.
    pub fn is_sequential(&self, may_write: bool) -> bool {
        self.0.properties.is_sequential || (may_write && self.changes_record())
    }

    fn build(text: &[u8], options: &CompileOptions, goal: Goal) -> Result<Self> {
        let build = || {
            let mut source = ExpandedSource::expand(text, options)?;
            if goal == Goal::File {
                source.end_as_file();
            }
            let tree = parser::parse(source.text(), options, goal)
                .map_err(|failure| source.locate(failure.error, failure.offset))?;
            Ok(Self(Arc::new(compiler::compile(tree, options))))
        };
        with_stack_for(options.limits.nesting.min(options.limits.source), build)
    }
}

/// The default nesting fits any thread's stack. A higher limit gets a thread with enough of it.
fn with_stack_for<T: Send>(nesting: usize, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    const STACK_PER_LEVEL: usize = 8 << 10;
    if nesting <= Limits::default().nesting {
        return job();
    }
    let failed =
        || Error::new(ErrorKind::Limit, "there is no memory for so high a `nesting` limit");
    std::thread::scope(|scope| {
        let builder =
            std::thread::Builder::new().stack_size(nesting.saturating_mul(STACK_PER_LEVEL));
        builder.spawn_scoped(scope, job).map_err(|_| failed())?.join().map_err(|_| failed())?
    })
}
