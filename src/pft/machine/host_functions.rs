//! The functions that need the host: look-ups in an index, files, the environment, `proc` and
//! exits.

use super::{FILE_COST, Machine, PROCESS_COST, READ_COST, Run, too_much_text};
use crate::error::Result;
use crate::interrupt;
use crate::pft::literals::LiteralId;
use crate::pft::procedure::{self, Procedure, Storing};
use crate::pft::program::HostFunction;
use crate::pft::source::saved_text;
use crate::pft::text::Span;
use crate::pft::{DatabaseId, ExitCall, FormatEncoding, MAIN};
use crate::text::{lines, path_from_bytes};

impl Machine {
    /// Pops a text, in the caller's encoding.
    fn pop_for_caller(&mut self, run: &Run) -> Vec<u8> {
        self.with_text(|text| run.transcoder.for_caller(text).into_owned())
    }

    fn push_from_caller(&mut self, text: &[u8], run: &Run) {
        self.push_text(Span::default());
        run.transcoder.import(text, &mut self.writer.text);
    }

    /// Pops a key into `scratch`, in the encoding of the database that is popped next and returned.
    /// `None` if no index could have the key, because it is empty or cannot be encoded.
    fn pop_key(&mut self, named: bool, run: &mut Run) -> Result<Option<DatabaseId>> {
        self.writer.steps += READ_COST;
        self.pop_to_scratch();
        if self.scratch.len() == 0 {
            self.skip_database(named);
            return Ok(None);
        }
        let database = self.pop_database(named, run)?;
        let Some(encoding) = run.host.encoding(database).filter(|_| run.transcoder.is_unicode())
        else {
            return Ok(Some(database));
        };
        if encoding == run.transcoder.encoding {
            return Ok(self.scratch.span().unencodable().next().is_none().then_some(database));
        }
        let key =
            String::from_utf8_lossy(&run.transcoder.for_caller(self.scratch.span())).into_owned();
        self.scratch.clear();
        Ok(encoding.encode_into(&key, self.scratch.tail()).is_ok().then_some(database))
    }

    fn pop_postings(&mut self, named: bool, count: usize, run: &mut Run) -> Result<Vec<u32>> {
        match self.pop_key(named, run)? {
            Some(database) => run.host.postings(database, self.scratch.bytes(), count),
            None => Ok(Vec::new()),
        }
    }

    pub(super) fn call_host(&mut self, function: HostFunction, run: &mut Run) -> Result<()> {
        match function {
            HostFunction::MstName => {
                self.push_from_caller(&run.host.name(self.scope.database), run)
            }
            HostFunction::MaxMfn => {
                self.writer.steps += READ_COST;
                self.numbers.push(run.host.next_mfn(self.scope.database)?.into());
            }
            HostFunction::Lookup { named } => {
                let mfns = self.pop_postings(named, 1, run)?;
                self.numbers.push(mfns.first().map_or(0.0, |&mfn| mfn.into()));
            }
            HostFunction::CountPostings { named } => {
                let count = match self.pop_key(named, run)? {
                    Some(database) => run.host.count_postings(database, self.scratch.bytes())?,
                    None => 0,
                };
                self.numbers.push(count.into());
            }
            HostFunction::ListRecords { named } => {
                let last = self.pop_count();
                let first = self.pop_count();
                let mfns = self.pop_postings(named, last, run)?;
                self.writer.steps += mfns.len() as u64;
                self.listed = mfns.into_iter().skip(first.saturating_sub(1)).rev().collect();
                self.listed.dedup();
            }
            HostFunction::Cat => self.push_file(run)?,
            HostFunction::GetEnv => {
                self.writer.steps += READ_COST;
                let value = run.host.variable(&self.pop_for_caller(run))?;
                self.push_from_caller(&value, run);
            }
            HostFunction::PutEnv => {
                let setting = self.pop_for_caller(run);
                self.writer.steps += READ_COST + setting.len() as u64;
                let mut parts = setting.splitn(2, |&byte| byte == b'=');
                run.host.set_variable(
                    parts.next().unwrap_or_default(),
                    parts.next().unwrap_or_default(),
                )?;
            }
            HostFunction::System => self.run_commands(run)?,
            HostFunction::Proc => self.run_procedure(run)?,
            HostFunction::Exit(name) => self.call_exit(name, run)?,
        }
        Ok(())
    }

    /// `cat`. A file that does not exist is an empty text.
    fn push_file(&mut self, run: &mut Run) -> Result<()> {
        self.writer.steps += FILE_COST;
        let name = self.pop_for_caller(run);
        let bytes = run.host.read_file(&name)?.unwrap_or_default();
        let text = match run.transcoder.format_encoding {
            FormatEncoding::Raw(_) => bytes.as_slice().into(),
            format_encoding => saved_text(&bytes, format_encoding)
                .map_err(|error| error.in_file(path_from_bytes(&name)))?,
        };
        self.push_text(Span::default());
        run.transcoder.import_unescaped(&text, &mut self.writer.text);
        Ok(())
    }

    /// `system`, whose operand has a command on each line.
    fn run_commands(&mut self, run: &mut Run) -> Result<()> {
        let commands = self.pop_for_caller(run);
        for (_, command) in lines(&commands).filter(|(_, command)| !command.is_empty()) {
            self.writer.steps += PROCESS_COST;
            self.check_limits(run)?;
            self.command_output.extend(run.host.run_command(command)?);
            if self.command_output.len() > run.limits.output {
                return Err(too_much_text(run));
            }
        }
        Ok(())
    }

    fn run_procedure(&mut self, run: &mut Run) -> Result<()> {
        self.pop_to_scratch();
        let is_update = procedure::is_field_update(self.scratch.bytes());
        if is_update {
            self.has_updated = true;
            self.store_postponed(run)?;
        }
        let commands = run.transcoder.storable(self.scratch.span())?;
        let scope = &mut self.scope;
        if commands.is_empty() {
            return Ok(());
        }
        if !scope.is_loaded {
            scope.record.clone_from(run.record);
            scope.is_loaded = true;
        }
        let record = &mut scope.record;
        let mut procedure = Procedure {
            record,
            database: scope.database,
            host: run.host,
            transcoder: run.transcoder,
            storing: if self.has_updated { Storing::Now } else { Storing::Later },
        };
        if procedure.run(commands)? == Storing::Later {
            self.writer.steps += record.data_len() as u64;
            self.postponed.push((commands.to_vec(), record.clone()));
        }
        let size = scope.record.data_len();
        self.writer.steps += scope.find_fields(run) + commands.len() as u64 / 4;
        self.writer.steps += if is_update { READ_COST } else { FILE_COST + size as u64 / 2 };
        if size > run.limits.output { Err(too_much_text(run)) } else { Ok(()) }
    }

    /// Runs again the `X` commands that were given [`Storing::Later`].
    pub(super) fn store_postponed(&mut self, run: &mut Run) -> Result<()> {
        for (commands, ref mut record) in self.postponed.drain(..) {
            Procedure {
                record,
                database: MAIN,
                host: run.host,
                transcoder: run.transcoder,
                storing: Storing::Now,
            }
            .run(&commands)?;
        }
        Ok(())
    }

    fn call_exit(&mut self, name: LiteralId, run: &mut Run) -> Result<()> {
        self.writer.steps += READ_COST;
        let argument = self.pop_for_caller(run);
        let call = ExitCall { argument: &argument, encoding: run.transcoder.caller_encoding() };
        let result =
            run.host.call_exit(&String::from_utf8_lossy(run.literals.get(name).bytes), &call)?;
        // An exit may take any time, and its result is of no worth if it was itself interrupted.
        interrupt::check()?;
        self.push_from_caller(&result, run);
        Ok(())
    }
}
