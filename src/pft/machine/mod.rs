//! Runs a program on a record. It never recurses, so a format's depth costs no stack.

mod fields;
mod functions;
mod links;

use std::cmp::Ordering;

use super::front::{Front, Literals};
use super::mode::Mode;
use super::program::{Arithmetic, Instruction, Kind, Program, Relation, Step};
use super::text::{Span, Text};
use super::writer::{FORM_FEED, Frame, Indent, Writer};
use super::{Dialect, Format, Host, MAIN, RunOptions, numbers};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Limits, exceeded};
use crate::record::Record;

use links::Level;

/// Handling so many bytes counts as one step.
const BYTES_PER_STEP: usize = 64;

/// The buffers of a run, kept for the next.
#[derive(Default)]
pub(crate) struct Machine {
    writer: Writer,
    mode: Mode,
    numbers: Vec<f64>,
    /// Where each text operand starts in the writer's text.
    texts: Vec<usize>,
    /// The output that each unfinished capture has interrupted.
    frames: Vec<Frame>,
    number_variables: [f64; 10],
    text_variables: [Text; 10],
    level: Level,
    /// The records that `ref` has turned away from, and after `depth` of them spare buffers.
    outer_levels: Vec<Level>,
    depth: usize,
    /// After an indexed field or an `s( )`, CISIS repeats a group while any of its tags has more.
    runs_to_longest: bool,
    /// What the last `lr` found.
    listed: Vec<u32>,
    piece: Text,
    scratch: Text,
    /// What `system` printed, which comes before the record's output.
    command_output: Vec<u8>,
    /// The lines that earlier records have put on this page.
    page_lines: usize,
    steps: u64,
    /// Whether a `proc` has updated fields, and the `X` commands that wait for that or for the end.
    has_updated: bool,
    postponed: Vec<(Vec<u8>, Record)>,
}

/// What stays the same throughout a run.
struct Run<'a> {
    program: &'a Program,
    literals: &'a Literals,
    record: &'a Record,
    host: &'a mut dyn Host,
    front: Front,
    limits: Limits,
    page_length: usize,
}

/// The heights of the stacks, for `break` to return to.
#[derive(Clone, Copy, Default)]
struct Heights {
    numbers: usize,
    texts: usize,
    frames: usize,
}

impl Machine {
    /// Appends the record's output to `out`, or nothing if it fails.
    pub fn run(
        &mut self,
        format: &Format,
        record: &Record,
        options: &RunOptions,
        host: &mut dyn Host,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let program = &*format.0;
        let encoding = host.encoding(MAIN).unwrap_or(program.coding.encoding());
        let front = Front { coding: program.coding, encoding, escape: options.escape };
        let literals = program.pools.literals.bound_to(front);
        let (limits, page_length) = (host.limits(), options.page_length);
        let mut run = Run { program, literals, record, host, front, limits, page_length };
        self.start(&run, options);
        if let Err(error) = self.execute(&mut run) {
            self.level.is_own = false;
            return Err(if record.mfn() > 0 { error.at_mfn(record.mfn()) } else { error });
        }
        if program.traits.counts_lines {
            self.page_lines = self.lines_on_page(page_length);
        }
        if !self.command_output.is_empty() {
            out.append(&mut self.command_output);
        }
        front.export(self.writer.text.span(), out);
        Ok(())
    }

    /// The record as the last run left it, if that ran a `proc` on it.
    pub fn changed_record(&mut self) -> Option<&mut Record> {
        self.level.is_own.then_some(&mut self.level.record)
    }

    /// After a run that a syntax error in `proc` stopped, the text that the error's offset is in.
    pub fn refused_commands(&self) -> &[u8] {
        self.scratch.bytes()
    }

    #[inline]
    fn start(&mut self, run: &Run, options: &RunOptions) {
        let writer = &mut self.writer;
        writer.text.clear();
        writer.open_frame();
        writer.set_width(options.width);
        writer.line_end.clear();
        match options.crlf {
            true => run.front.import_own(b"\r\n", &mut writer.line_end),
            false => run.front.import_own(b"\n", &mut writer.line_end),
        }
        writer.unit = run.front.unit();
        writer.drops_cut_blank = run.program.dialect == Dialect::WinIsis;
        writer.limit = run.limits.output;
        if run.program.traits.uses_variables {
            self.number_variables.fill(0.0);
            self.text_variables.iter_mut().for_each(Text::clear);
        }
        self.numbers.clear();
        self.texts.clear();
        self.frames.clear();
        self.command_output.clear();
        self.postponed.clear();
        self.has_updated = false;
        (self.mode, self.depth, self.steps) = (Mode::default(), 0, 0);
        self.level.start(run);
    }

    fn execute(&mut self, run: &mut Run) -> Result<()> {
        let (code, fields) = (&run.program.code[..], &run.program.pools.fields[..]);
        let mut next = 0;
        while let Some(&instruction) = code.get(next) {
            next += 1;
            match instruction {
                Instruction::Step(step) => self.step(step, run)?,
                Instruction::Field(id) => self.print_field(&fields[id as usize], run)?,
                Instruction::IfPresent(id) => self.print_if_present(&fields[id as usize], run)?,
                Instruction::IfAbsent(id) => self.print_if_absent(&fields[id as usize], run)?,
                Instruction::PrintMfn(digits) => self.print_mfn(digits, run),
                Instruction::Print(indent) => self.print(indent),
                Instruction::PrintCharacters => self.print_characters(),
                Instruction::SetWidth => {
                    let width = self.pop_number() as usize;
                    self.writer.set_width(width);
                }
                Instruction::SetLineEnd => self.set_line_end(run),

                Instruction::PushLiteral(id) => self.push_text(run.literals.get(id)),
                Instruction::PushField(id) => self.push_field(&fields[id as usize].selector, run),
                Instruction::PushText(variable) => {
                    self.texts.push(self.writer.text.len());
                    self.writer.text.push(self.text_variables[usize::from(variable)].span());
                }
                Instruction::StoreText(variable) => self.store_text(variable.into(), run)?,
                Instruction::Capture => {
                    self.texts.push(self.writer.text.len());
                    self.frames.push(self.writer.open_frame());
                }
                Instruction::EndCapture => {
                    self.writer.frame = self.frames.pop().unwrap_or_default()
                }
                Instruction::EndString => self.runs_to_longest = true,

                Instruction::PushConstant(value) => self.numbers.push(value),
                Instruction::PushNumber(variable) => {
                    self.numbers.push(self.number_variables[usize::from(variable)])
                }
                Instruction::StoreNumber(variable) => {
                    self.number_variables[usize::from(variable)] = self.pop_number()
                }
                Instruction::PushMfn => {
                    self.numbers.push(self.level.record(run.record).mfn().into())
                }
                Instruction::PushPass => self.numbers.push(self.level.group.pass as f64),
                Instruction::CountOccurrences(id) => {
                    self.count_occurrences(&fields[id as usize].selector, run)
                }
                Instruction::IsPresent(id) => {
                    self.test_presence(&fields[id as usize].selector, run)
                }
                Instruction::Arithmetic(operator) => {
                    let (right, left) = (self.pop_number(), self.pop_number());
                    self.numbers.push(calculate(left, operator, right)?);
                }
                Instruction::CompareNumbers(relation) => {
                    let (right, left) = (self.pop_number(), self.pop_number());
                    let order = left.partial_cmp(&right);
                    self.push_condition(
                        order.map_or(relation == Relation::Unequal, |order| holds(relation, order)),
                    );
                }
                Instruction::CompareTexts(relation) => {
                    let result = self.with_two_texts(|left, right| compare(left, relation, right));
                    self.push_condition(result);
                }
                Instruction::CompareWithLiteral(relation, id) => {
                    let result =
                        self.with_text(|left| compare(left, relation, run.literals.get(id)));
                    self.push_condition(result);
                }
                Instruction::Not => {
                    let result = self.pop_number() == 0.0;
                    self.push_condition(result);
                }
                Instruction::Text(function) => self.call(function, run)?,
                Instruction::Host(function) => self.call_host(function, run)?,

                Instruction::Jump(target) => next = target as usize,
                Instruction::JumpUnless(target) if self.pop_number() == 0.0 => {
                    next = target as usize
                }
                Instruction::Case(kind, target) if !self.matches_case(kind) => {
                    next = target as usize
                }
                Instruction::JumpUnless(_) | Instruction::Case(..) => {}
                Instruction::Pop(kind) => self.pop(kind),
                Instruction::StartGroup(id) => {
                    self.start_group(&run.program.pools.groups[id as usize])
                }
                Instruction::EndPass(start) => {
                    if self.next_pass() {
                        next = start as usize;
                    }
                }
                Instruction::Continue => self.level.group.continues = true,
                Instruction::Break(target) => {
                    self.unwind();
                    next = target as usize;
                }
                Instruction::EnterRef { named, listed, end } => {
                    if !self.enter_ref(named, listed, run)? {
                        next = end as usize;
                    }
                }
                Instruction::LeaveRef { start } => {
                    if self.next_listed(run)? {
                        next = start as usize;
                    }
                }
            }
            self.steps += 1;
            self.check_limits(run)?;
        }
        if self.postponed.is_empty() { Ok(()) } else { self.store_postponed(run) }
    }

    #[inline]
    fn check_limits(&self, run: &Run) -> Result<()> {
        if self.steps > run.limits.steps || self.writer.text.weight() > run.limits.output {
            return Err(self.limit_passed(run));
        }
        Ok(())
    }

    #[cold]
    fn limit_passed(&self, run: &Run) -> Error {
        match self.steps > run.limits.steps {
            true => exceeded("the format's work on this record", "steps", run.limits.steps),
            false => too_much_text(run),
        }
    }

    #[inline]
    fn charge(&mut self, bytes: usize) {
        self.steps += (bytes / BYTES_PER_STEP) as u64;
    }

    #[inline(always)]
    fn step(&mut self, step: Step, run: &mut Run) -> Result<()> {
        match step {
            Step::Literal(id) if self.mode.upper => {
                self.scratch.clear();
                self.scratch.push_upper(run.literals.get(id), run.host.tables(run.front.encoding)?);
                self.writer.write(self.scratch.span(), Indent::default());
            }
            Step::Literal(id) | Step::Escape(id) => {
                self.writer.write(run.literals.get(id), Indent::default())
            }
            Step::Control(id) => self.writer.control(run.literals.get(id)),
            Step::EndLine => self.writer.end_line(),
            Step::NewLine => self.writer.new_line(),
            Step::DropBlankLines => self.writer.drop_blank_lines(),
            Step::Blanks(count) => self.writer.blanks(count.into()),
            Step::Column(column) => self.writer.move_to(column.into()),
            Step::Page(needed) => self.new_page(needed, run),
            Step::Mode(mode) => self.mode = mode,
        }
        Ok(())
    }

    fn lines_on_page(&self, page_length: usize) -> usize {
        let (lines, is_new_page) = self.writer.lines_on_page();
        (lines + if is_new_page { 0 } else { self.page_lines }) % page_length.max(1)
    }

    fn new_page(&mut self, needed: Option<u16>, run: &Run) {
        if let Some(needed) = needed {
            self.charge(self.writer.text.len());
            let length = run.page_length;
            if length == 0 || length - self.lines_on_page(length) >= needed.into() {
                return;
            }
        }
        self.writer.end_line();
        self.scratch.clear();
        run.front.import_own(&[FORM_FEED], &mut self.scratch);
        self.writer.control(self.scratch.span());
    }

    fn print_mfn(&mut self, digits: u16, run: &Run) {
        self.scratch.clear();
        numbers::write_integer(
            self.level.record(run.record).mfn().into(),
            digits.into(),
            self.scratch.tail(),
        );
        self.writer.write(self.scratch.span(), Indent::default());
    }

    /// An operand lies right after the output, so on an endless line it is already in place.
    #[inline]
    fn print(&mut self, indent: Indent) {
        if !self.writer.wraps() && indent.first == 0 {
            self.texts.pop();
            return;
        }
        self.pop_to_scratch();
        self.writer.write(self.scratch.span(), indent);
    }

    fn print_characters(&mut self) {
        if !self.writer.wraps() {
            return self.print(Indent::default());
        }
        self.pop_to_scratch();
        let mut at = 0;
        for character in self.writer.unit.characters(self.scratch.bytes()) {
            self.writer
                .write(self.scratch.span().slice(at..at + character.len()), Indent::default());
            at += character.len();
        }
    }

    fn set_line_end(&mut self, run: &Run) {
        self.pop_to_scratch();
        let (mut text, line_end) = (self.scratch.span(), &mut self.writer.line_end);
        line_end.clear();
        while let Some(at) = text.bytes.windows(2).position(|pair| matches!(pair, b"\\n" | b"\\r"))
        {
            line_end.push(text.slice(0..at));
            run.front.import_own(if text.bytes[at + 1] == b'n' { b"\n" } else { b"\r" }, line_end);
            text = text.after(at + 2);
        }
        line_end.push(text);
    }

    fn store_text(&mut self, variable: usize, run: &Run) -> Result<()> {
        self.pop_to_scratch();
        std::mem::swap(&mut self.text_variables[variable], &mut self.scratch);
        let total: usize = self.text_variables.iter().map(Text::weight).sum();
        if total > run.limits.output { Err(too_much_text(run)) } else { Ok(()) }
    }

    #[inline]
    fn pop_number(&mut self) -> f64 {
        self.numbers.pop().unwrap_or_default()
    }

    #[inline]
    fn push_condition(&mut self, holds: bool) {
        self.numbers.push(u8::from(holds).into());
    }

    #[inline]
    fn push_text(&mut self, text: Span) {
        self.texts.push(self.writer.text.len());
        self.writer.text.push(text);
    }

    /// Where the last text operand starts.
    #[inline]
    fn top(&self) -> usize {
        self.texts.last().map_or(0, |&start| start)
    }

    #[inline]
    fn pop(&mut self, kind: Kind) {
        match kind {
            Kind::Number => drop(self.numbers.pop()),
            Kind::Text => self.with_text(|_| ()),
        }
    }

    /// Pops a text, and returns what `read` makes of it.
    #[inline]
    fn with_text<T>(&mut self, read: impl FnOnce(Span) -> T) -> T {
        let start = self.texts.pop().unwrap_or_default();
        self.charge(self.writer.text.len() - start);
        let result = read(self.writer.text.span().after(start));
        self.writer.text.truncate(start);
        result
    }

    #[inline]
    fn with_two_texts<T>(&mut self, read: impl FnOnce(Span, Span) -> T) -> T {
        let split = self.texts.pop().unwrap_or_default() - self.top();
        self.with_text(|both| read(both.slice(0..split), both.after(split)))
    }

    fn pop_to_scratch(&mut self) {
        self.scratch.set(self.writer.text.span().after(self.top()));
        self.pop(Kind::Text);
    }

    #[inline]
    fn matches_case(&mut self, kind: Kind) -> bool {
        let matches = match kind {
            Kind::Number => Some(self.pop_number()) == self.numbers.last().copied(),
            Kind::Text => {
                let (label, text) = (self.texts.pop().unwrap_or_default(), self.writer.text.span());
                let matches = text.slice(self.top()..label).equals(text.after(label));
                self.charge(text.len() - label);
                self.writer.text.truncate(label);
                matches
            }
        };
        if matches {
            self.pop(kind);
        }
        matches
    }

    fn heights(&self) -> Heights {
        Heights { numbers: self.numbers.len(), texts: self.texts.len(), frames: self.frames.len() }
    }

    /// Abandons the group, and any function that the `break` is in, whose text so far stays as output.
    fn unwind(&mut self) {
        let group = std::mem::take(&mut self.level.group);
        let heights = if group.pass > 0 { group.heights } else { self.level.heights };
        self.writer.frame =
            self.frames.get(heights.frames).map_or(self.writer.frame, |&frame| frame);
        self.numbers.truncate(heights.numbers);
        self.texts.truncate(heights.texts);
        self.frames.truncate(heights.frames);
    }
}

fn too_much_text(run: &Run) -> Error {
    exceeded("the format's text for this record", "output", run.limits.output)
}

/// Integers have no negative zero, which adding 0 removes.
#[inline]
fn calculate(left: f64, operator: Arithmetic, right: f64) -> Result<f64> {
    Ok(match operator {
        Arithmetic::Add => left + right,
        Arithmetic::Subtract => left - right,
        Arithmetic::Multiply | Arithmetic::And => left * right,
        Arithmetic::Divide => left / right,
        Arithmetic::MultiplyIntegers => left * right + 0.0,
        Arithmetic::DivideIntegers if right == 0.0 => {
            return Err(Error::new(ErrorKind::Runtime, "the format divides an integer by zero"));
        }
        Arithmetic::DivideIntegers => (left / right).trunc() + 0.0,
        Arithmetic::Or => left.max(right),
    })
}

#[inline]
fn holds(relation: Relation, order: Ordering) -> bool {
    match relation {
        Relation::Equal | Relation::Contains => order.is_eq(),
        Relation::Unequal => order.is_ne(),
        Relation::Less => order.is_lt(),
        Relation::LessOrEqual => order.is_le(),
        Relation::Greater => order.is_gt(),
        Relation::GreaterOrEqual => order.is_ge(),
    }
}

#[inline]
fn compare(left: Span, relation: Relation, right: Span) -> bool {
    match relation {
        Relation::Equal => left.equals(right),
        Relation::Unequal => !left.equals(right),
        Relation::Contains => left.find(right).is_some(),
        _ => holds(relation, left.compare(right)),
    }
}
