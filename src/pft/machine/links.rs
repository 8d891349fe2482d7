//! The record being formatted, `ref` to others, and the functions that need the host.

use std::mem::swap;
use std::ops::Range;

use super::groups::Group;
use super::stacks::Heights;
use super::{Machine, Run, too_much_text};
use crate::error::Result;
use crate::limits::exceeded;
use crate::pft::procedure::{self, Procedure};
use crate::pft::program::{HostFunction, Kind, LiteralId, Slot};
use crate::pft::source::saved_text;
use crate::pft::text::Span;
use crate::pft::{DatabaseId, ExitCall, FormatEncoding, MAIN};
use crate::record::{Entry, RawRecord};
use crate::text::{lines, path_from_bytes};

/// Steps for reading a record or a key, for touching a file, and for starting a process.
const READ_COST: u64 = 40;
const FILE_COST: u64 = 500;
const PROCESS_COST: u64 = 10_000;

/// A record that the format is looking at.
#[derive(Default)]
pub(super) struct Level {
    /// Whether `record` is in use, rather than the caller's.
    pub is_own: bool,
    pub record: RawRecord,
    database: DatabaseId,
    /// By slot, where each of the tag's fields lies in the record's bytes.
    occurrences: Vec<Vec<Range<usize>>>,
    pub group: Group,
    pub heights: Heights,
    /// The records that `lr` has listed and `ref` has yet to visit, last first.
    waiting: Vec<u32>,
}

impl Level {
    #[inline]
    pub fn start(&mut self, run: &Run) {
        (self.is_own, self.database) = (false, MAIN);
        (self.group, self.heights) = Default::default();
        self.find_fields(run);
    }

    #[inline]
    pub fn record<'a>(&'a self, given: &'a RawRecord) -> &'a RawRecord {
        if self.is_own { &self.record } else { given }
    }

    #[inline]
    pub fn count(&self, slot: Slot) -> usize {
        self.occurrences[usize::from(slot)].len()
    }

    #[inline]
    pub fn occurrence(&self, slot: Slot, occurrence: usize) -> Range<usize> {
        self.occurrences[usize::from(slot)][occurrence].clone()
    }

    #[inline]
    pub fn bytes<'a>(&'a self, given: &'a RawRecord) -> &'a [u8] {
        self.record(given).bytes()
    }

    /// Returns the work done, in steps.
    #[inline]
    fn find_fields(&mut self, run: &Run) -> u64 {
        let pools = &run.program.pools;
        let slots = usize::from(pools.slot_count) + 1;
        if self.occurrences.len() < slots {
            self.occurrences.resize_with(slots, Vec::new);
        }
        self.occurrences[..slots].iter_mut().for_each(Vec::clear);
        let record = if self.is_own { &self.record } else { run.record };
        for &Entry { tag, start, len } in record.entries() {
            if let Some(&slot @ 1..) = pools.slots.get(usize::from(tag)) {
                self.occurrences[usize::from(slot)].push(start..start + len);
            }
        }
        (slots + record.len()) as u64 / 4
    }
}

impl Machine {
    /// Tells whether there is a record to format.
    pub(super) fn enter_ref(&mut self, named: bool, listed: bool, run: &mut Run) -> Result<bool> {
        let mfn = if listed { self.listed.pop().unwrap_or(0) } else { self.pop_number() as u32 };
        if mfn == 0 {
            self.skip_database(named);
            return Ok(false);
        }
        let database = self.pop_database(named, run)?;
        if self.depth >= run.limits.ref_depth {
            return Err(exceeded("`ref` within `ref`", "ref-depth", run.limits.ref_depth));
        }
        if self.outer_levels.len() == self.depth {
            self.outer_levels.push(Level::default());
        }
        swap(&mut self.level, &mut self.outer_levels[self.depth]);
        self.depth += 1;
        (self.level.database, self.level.heights) = (database, self.heights());
        self.level.waiting.clear();
        if listed {
            self.level.waiting.append(&mut self.listed);
        }
        self.visit(mfn, run).map(|()| true)
    }

    /// Turns to the next record that `lr` listed, or else leaves the `ref`.
    pub(super) fn next_listed(&mut self, run: &mut Run) -> Result<bool> {
        if let Some(mfn) = self.level.waiting.pop() {
            return self.visit(mfn, run).map(|()| true);
        }
        self.depth -= 1;
        swap(&mut self.level, &mut self.outer_levels[self.depth]);
        Ok(false)
    }

    fn visit(&mut self, mfn: u32, run: &mut Run) -> Result<()> {
        let level = &mut self.level;
        procedure::fetch(run.host, run.front, level.database, mfn, &mut level.record)?;
        (level.is_own, level.group) = (true, Group::default());
        self.writer.steps += READ_COST + level.find_fields(run);
        self.charge(self.level.record.data_len());
        Ok(())
    }

    /// Pops a text, as the system or the caller is to see it.
    fn pop_outward(&mut self, run: &Run) -> Vec<u8> {
        self.with_text(|text| run.front.outward(text).into_owned())
    }

    fn push_inward(&mut self, text: &[u8], run: &Run) {
        self.push_text(Span::default());
        run.front.import(text, &mut self.writer.text);
    }

    /// A database that nothing is asked of need not exist.
    fn skip_database(&mut self, named: bool) {
        if named {
            self.pop(Kind::Text);
        }
    }

    /// Without a name, CISIS goes to the outermost database even inside a `ref` to another.
    fn pop_database(&mut self, named: bool, run: &mut Run) -> Result<DatabaseId> {
        if !named {
            return Ok(MAIN);
        }
        self.with_text(|name| run.host.open(&run.front.outward(name), run.front.coding))
    }

    /// Pops a key and its database into `scratch`. `None` if no index could have that key.
    fn pop_key(&mut self, named: bool, run: &mut Run) -> Result<Option<DatabaseId>> {
        self.writer.steps += READ_COST;
        self.pop_to_scratch();
        if self.scratch.len() == 0 {
            self.skip_database(named);
            return Ok(None);
        }
        let database = self.pop_database(named, run)?;
        let Some(encoding) =
            run.host.encoding(database).filter(|_| run.front.coding == FormatEncoding::Unicode)
        else {
            return Ok(Some(database));
        };
        if encoding == run.front.encoding {
            return Ok(self.scratch.span().foreign().next().is_none().then_some(database));
        }
        let key = String::from_utf8_lossy(&run.front.outward(self.scratch.span())).into_owned();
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
            HostFunction::MstName => self.push_inward(&run.host.name(self.level.database), run),
            HostFunction::MaxMfn => {
                self.writer.steps += READ_COST;
                self.numbers.push(run.host.next_mfn(self.level.database)?.into());
            }
            HostFunction::Lookup { named } => {
                let mfns = self.pop_postings(named, 1, run)?;
                self.numbers.push(mfns.first().map_or(0.0, |&mfn| mfn.into()));
            }
            HostFunction::CountPostings { named } => {
                let database = self.pop_key(named, run)?;
                let count = database.map_or(Ok(0), |database| {
                    run.host.count_postings(database, self.scratch.bytes())
                })?;
                self.numbers.push(count.into());
            }
            HostFunction::ListRecords { named } => {
                let (last, first) = (self.pop_count(), self.pop_count());
                let mfns = self.pop_postings(named, last, run)?;
                self.writer.steps += mfns.len() as u64;
                self.listed = mfns.into_iter().skip(first.saturating_sub(1)).rev().collect();
                self.listed.dedup();
            }
            HostFunction::Cat => self.push_file(run)?,
            HostFunction::GetEnv => {
                self.writer.steps += READ_COST;
                let value = run.host.variable(&self.pop_outward(run))?;
                self.push_inward(&value, run);
            }
            HostFunction::PutEnv => {
                let setting = self.pop_outward(run);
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

    fn push_file(&mut self, run: &mut Run) -> Result<()> {
        self.writer.steps += FILE_COST;
        let name = self.pop_outward(run);
        let bytes = run.host.read_file(&name)?.unwrap_or_default();
        let text = match run.front.coding {
            FormatEncoding::Raw(_) => bytes.as_slice().into(),
            coding => {
                saved_text(&bytes, coding).map_err(|error| error.in_file(path_from_bytes(&name)))?
            }
        };
        self.push_text(Span::default());
        run.front.import_own(&text, &mut self.writer.text);
        Ok(())
    }

    fn run_commands(&mut self, run: &mut Run) -> Result<()> {
        let commands = self.pop_outward(run);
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
        let (commands, level) = (run.front.storable(self.scratch.span())?, &mut self.level);
        if commands.is_empty() {
            return Ok(());
        }
        if !level.is_own {
            level.record.clone_from(run.record);
            level.is_own = true;
        }
        let (record, database) = (&mut level.record, level.database);
        let postpones = !self.has_updated;
        if !(Procedure { record, database, host: run.host, front: run.front, postpones })
            .run(commands)?
        {
            self.writer.steps += record.data_len() as u64;
            self.postponed.push((commands.to_vec(), record.clone()));
        }
        let size = level.record.data_len();
        self.writer.steps += level.find_fields(run) + commands.len() as u64 / 4;
        self.writer.steps += if is_update { READ_COST } else { FILE_COST + size as u64 / 2 };
        if size > run.limits.output { Err(too_much_text(run)) } else { Ok(()) }
    }

    pub(super) fn store_postponed(&mut self, run: &mut Run) -> Result<()> {
        for (commands, ref mut record) in self.postponed.drain(..) {
            Procedure {
                record,
                database: MAIN,
                host: run.host,
                front: run.front,
                postpones: false,
            }
            .run(&commands)?;
        }
        Ok(())
    }

    fn call_exit(&mut self, name: LiteralId, run: &mut Run) -> Result<()> {
        self.writer.steps += READ_COST;
        let argument = self.pop_outward(run);
        let call = ExitCall { argument: &argument, encoding: run.front.outer_encoding() };
        let result =
            run.host.call_exit(&String::from_utf8_lossy(run.literals.get(name).bytes), &call)?;
        self.push_inward(&result, run);
        Ok(())
    }
}
