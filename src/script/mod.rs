//! IsisScript: its parser, its interpreter and the `wxis` command.

/// An enum whose variants are spelled in scripts.
macro_rules! named {
    ($(#[$doc:meta])* enum $name:ident { $($variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum $name { $($variant,)* }

        #[allow(dead_code, reason = "not every such enum is listed or printed")]
        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)* }
            }

            pub fn from_name(name: &[u8]) -> Option<Self> {
                $(if name == $text.as_bytes() { return Some(Self::$variant); })*
                None
            }
        }
    };
}

mod command;
mod engine;
mod export;
mod fault;
mod fields;
mod files;
mod highlight;
mod lines;
mod list;
mod machine;
mod output;
mod parameters;
mod parser;
mod request;
mod scope;
mod settings;
mod source;
mod tag_list;
mod tasks;
#[cfg(test)]
mod tests;
mod text;
mod trace;
mod tree;
mod value;
mod xml;

use std::io::Write;
use std::path::{Path, PathBuf};

pub use command::wxis_main;
pub(crate) use request::Pair;

use crate::database::Options;
use crate::error::Result;
use crate::pft::FormatEncoding;
use crate::store::{Files, folder_of};
use crate::text::Encoding;
use engine::Engine;
use fault::{Fault, Outcome};
use machine::Run;
use output::Output;
use request::Request;
use tree::{Node, Source};

/// A compiled script. Threads may share it, and no run leaves anything for the next.
pub(crate) struct Script {
    top: Vec<Node>,
    nodes: usize,
    options: Options,
    coding: FormatEncoding,
}

impl Script {
    /// Also grants the script's own folder, and looks there for what the working folder lacks.
    pub fn open(file: &Path, options: &Options) -> Result<Self> {
        let mut options = options.clone();
        let (files, folder) = (&mut options.environment.files, folder_of(file));
        *files = files.clone().granting(folder).granting(file).with_folder(folder.to_owned());
        let coding = FormatEncoding::Converted(encoding_of(&options));
        let source = source::read(file, &options.environment, coding)?;
        Self::parse(source, options, coding, None).map_err(Fault::into_error)
    }

    pub fn compile(text: &[u8], options: &Options) -> Result<Self> {
        let coding = FormatEncoding::Converted(encoding_of(options));
        let source = source::from_bytes(None, text.to_vec(), coding)?;
        Self::parse(source, options.clone(), coding, None).map_err(Fault::into_error)
    }

    /// `base` is a further folder for includes, and for nothing else.
    fn parse(
        source: Source,
        options: Options,
        coding: FormatEncoding,
        base: Option<PathBuf>,
    ) -> Outcome<Self> {
        let mut environment = options.environment.clone();
        environment.files = base.into_iter().fold(environment.files, Files::with_folder);
        let load = |name: &Path| source::read(name, &environment, coding);
        let (top, nodes) = parser::parse(source, &options.environment.limits, &load)?;
        Ok(Self { top, nodes, options, coding })
    }

    /// That of the script's databases, parameters and output.
    pub fn encoding(&self) -> Encoding {
        encoding_of(&self.options)
    }

    /// Appends the script's output. After a failure that ends with the original's error line.
    pub fn run(&self, parameters: &[Pair], out: &mut Vec<u8>) -> Result<()> {
        let outcome = self.start(parameters, out).execute();
        outcome.map_err(|fault| {
            out.extend(fault.line());
            fault.into_error()
        })
    }

    fn start<'a>(&'a self, parameters: &'a [Pair], response: &'a mut dyn Write) -> Run<'a> {
        let output = Output::new(response, self.options.environment.limits.response);
        let engine = Engine::new(&self.options, self.coding, self.encoding());
        Run::new(&self.top, self.nodes, Request(parameters), output, engine)
    }
}

fn encoding_of(options: &Options) -> Encoding {
    options.encoding.unwrap_or(Encoding::Windows1252)
}
