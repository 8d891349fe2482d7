//! `ref`, which turns the format to another record and back.

use std::mem::swap;

use super::groups::Group;
use super::scope::RecordScope;
use super::{Machine, READ_COST, Run};
use crate::error::Result;
use crate::limits::exceeded;
use crate::pft::program::Stack;
use crate::pft::{DatabaseId, MAIN, procedure};

impl Machine {
    /// Pops the operands of `ref` and opens its scope. Returns false if there is no record to
    /// format.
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
        if self.outer_scopes.len() == self.depth {
            self.outer_scopes.push(RecordScope::default());
        }
        swap(&mut self.scope, &mut self.outer_scopes[self.depth]);
        self.depth += 1;
        self.scope.database = database;
        self.scope.heights = self.heights();
        self.scope.waiting.clear();
        if listed {
            self.scope.waiting.append(&mut self.listed);
        }
        self.visit(mfn, run).map(|()| true)
    }

    /// Turns to the next record that `lr` listed. If there is none, leaves the `ref` and returns
    /// false.
    pub(super) fn next_listed(&mut self, run: &mut Run) -> Result<bool> {
        if let Some(mfn) = self.scope.waiting.pop() {
            return self.visit(mfn, run).map(|()| true);
        }
        self.depth -= 1;
        swap(&mut self.scope, &mut self.outer_scopes[self.depth]);
        Ok(false)
    }

    fn visit(&mut self, mfn: u32, run: &mut Run) -> Result<()> {
        let scope = &mut self.scope;
        procedure::fetch(run.host, run.transcoder, scope.database, mfn, &mut scope.record)?;
        scope.is_loaded = true;
        scope.group = Group::default();
        self.writer.steps += READ_COST + scope.find_fields(run);
        self.charge(self.scope.record.data_len());
        Ok(())
    }

    /// Pops a database's name without opening it, since one that is never read need not exist.
    pub(super) fn skip_database(&mut self, named: bool) {
        if named {
            self.pop(Stack::Text);
        }
    }

    /// Pops a database's name and opens it. If none is `named`, CISIS means the main database,
    /// even inside a `ref` to another.
    pub(super) fn pop_database(&mut self, named: bool, run: &mut Run) -> Result<DatabaseId> {
        if !named {
            return Ok(MAIN);
        }
        self.with_text(|name| {
            run.host.open(&run.transcoder.for_caller(name), run.transcoder.format_encoding)
        })
    }
}
