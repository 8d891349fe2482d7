//! Runs a program on a record. It never recurses, so a format's depth costs no stack.

mod fields;
mod functions;
mod groups;
mod host_functions;
mod output;
mod references;
mod scope;
mod stacks;

use std::cmp::Ordering;

use super::literals::Literals;
use super::mode::DisplayMode;
use super::program::{Arithmetic, Instruction, Program, Relation, Test};
use super::text::{Span, Text};
use super::transcoder::Transcoder;
use super::writer::{Frame, LineWriter};
use super::{Dialect, Host, MAIN, Pft, RunOptions};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Limits, exceeded};
use crate::meter::{Meter, STEPS_PER_CHECK};
use crate::record::RawRecord;

use scope::RecordScope;

/// Handling so many bytes counts as one step.
const BYTES_PER_STEP: usize = 64;
/// The steps that it counts to read a record or a key.
const READ_COST: u64 = 40;
/// The steps that it counts to read or write a file.
const FILE_COST: u64 = 500;
/// The steps that it counts to start a process.
const PROCESS_COST: u64 = 10_000;

/// Runs formats. It keeps its buffers from one run to the next, so as not to allocate them again.
#[derive(Default)]
pub(crate) struct Machine {
    /// Counts the work of all its runs. Whoever keeps a machine replaces this for each call.
    pub meter: Meter,
    /// The steps of this run that the meter has counted.
    metered: u64,
    /// The steps after which this run next looks at its limits.
    next_check: u64,
    writer: LineWriter,
    mode: DisplayMode,
    numbers: Vec<f64>,
    /// Where each text operand starts in the writer's text.
    texts: Vec<usize>,
    /// The output that each unfinished capture has interrupted.
    frames: Vec<Frame>,
    number_variables: [f64; 10],
    text_variables: [Text; 10],
    scope: RecordScope,
    /// The first `depth` are the scopes that `ref`s have interrupted. The rest are kept for reuse.
    outer_scopes: Vec<RecordScope>,
    depth: usize,
    /// After an indexed field or an `s( )`, CISIS repeats a group while any of its tags has more.
    repeats_to_longest_field: bool,
    /// The computed bounds of the index that is about to be used.
    bounds: [usize; 2],
    /// What the last `lr` found.
    listed: Vec<u32>,
    /// One occurrence of a field with its literals, while a display mode converts it.
    piece: Text,
    scratch: Text,
    /// What `system` printed, which comes before the record's output.
    command_output: Vec<u8>,
    /// The lines that earlier records have put on this page.
    page_lines: usize,
    /// Whether a `proc` has updated fields in this run.
    has_updated: bool,
    /// The `X` commands, each with its record, that wait for the first update or the end of the
    /// run.
    postponed: Vec<(Vec<u8>, RawRecord)>,
}

/// What stays the same throughout a run.
struct Run<'a> {
    program: &'a Program,
    literals: &'a Literals,
    record: &'a RawRecord,
    host: &'a mut dyn Host,
    transcoder: Transcoder,
    limits: Limits,
    page_length: usize,
}

impl Machine {
    /// Appends the record's output to `out`, or nothing if it fails.
    pub fn run(
        &mut self,
        format: &Pft,
        record: &RawRecord,
        options: &RunOptions,
        host: &mut dyn Host,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let program = &*format.0;
        let encoding = host.encoding(MAIN).unwrap_or(program.format_encoding.encoding());
        let transcoder = Transcoder {
            format_encoding: program.format_encoding,
            encoding,
            escape: options.escape,
        };
        let literals = program.pools.literals.converted_for(transcoder);
        let limits = host.limits();
        let page_length = options.page_length;
        let mut run = Run { program, literals, record, host, transcoder, limits, page_length };
        self.start(&run, options);
        if let Err(error) = self.execute(&mut run).and_then(|()| self.meter_rest(&run)) {
            self.scope.is_loaded = false;
            return Err(if record.mfn() > 0 { error.at_mfn(record.mfn()) } else { error });
        }
        if program.properties.counts_lines {
            self.page_lines = self.lines_on_page(page_length);
        }
        if !self.command_output.is_empty() {
            out.append(&mut self.command_output);
        }
        transcoder.export(self.writer.text.span(), out);
        Ok(())
    }

    /// The record as the last run left it, if that ran a `proc` on it.
    pub fn changed_record(&mut self) -> Option<&mut RawRecord> {
        self.scope.is_loaded.then_some(&mut self.scope.record)
    }

    /// The work of the last run.
    pub fn steps(&self) -> u64 {
        self.writer.steps
    }

    #[inline]
    fn start(&mut self, run: &Run, options: &RunOptions) {
        let writer = &mut self.writer;
        writer.text.clear();
        writer.open_frame();
        writer.set_width(options.width);
        writer.line_end.clear();
        if options.crlf {
            run.transcoder.import_unescaped(b"\r\n", &mut writer.line_end)
        } else {
            run.transcoder.import_unescaped(b"\n", &mut writer.line_end)
        }
        writer.unit = run.transcoder.unit();
        writer.drops_cut_blank = run.program.dialect == Dialect::WinIsis;
        writer.limit = run.limits.output;
        if run.program.properties.uses_variables {
            self.number_variables.fill(0.0);
            self.text_variables.iter_mut().for_each(Text::clear);
        }
        self.numbers.clear();
        self.texts.clear();
        self.frames.clear();
        self.command_output.clear();
        self.postponed.clear();
        self.has_updated = false;
        self.mode = DisplayMode::default();
        self.depth = 0;
        self.writer.steps = self.scope.start(run);
        self.metered = 0;
        self.next_check = STEPS_PER_CHECK.min(run.limits.steps);
        self.meter.earn(run.record.bytes().len());
    }

    fn execute(&mut self, run: &mut Run) -> Result<()> {
        let code = &run.program.code[..];
        let fields = &run.program.pools.fields[..];
        let mut next = 0;
        while let Some(instruction) = code.get(next) {
            next += 1;
            match *instruction {
                Instruction::Literals(first, last) => self.print_literals(first, last, run)?,
                Instruction::EndLine => self.writer.end_line(),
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
                Instruction::EndString => self.repeats_to_longest_field = true,

                Instruction::PushConstant(value) => self.numbers.push(value),
                Instruction::PushNumber(variable) => {
                    self.numbers.push(self.number_variables[usize::from(variable)])
                }
                Instruction::StoreNumber(variable) => {
                    self.number_variables[usize::from(variable)] = self.pop_number()
                }
                Instruction::PushMfn => {
                    self.numbers.push(self.scope.record(run.record).mfn().into())
                }
                Instruction::PushPass => self.numbers.push(self.scope.group.pass as f64),
                Instruction::CountOccurrences(id) => {
                    let count = self.count_occurrences(&fields[id as usize].selector, run);
                    self.numbers.push(count as f64);
                }
                Instruction::StoreBound(which) => {
                    self.bounds[usize::from(which)] = self.pop_count()
                }
                Instruction::Arithmetic(operator) => {
                    let right = self.pop_number();
                    let left = self.pop_number();
                    self.numbers.push(calculate(left, operator, right)?);
                }
                Instruction::Test(test) => {
                    let holds = self.test(test, run);
                    self.push_condition(holds);
                }
                Instruction::Text(function) => self.call(function, run)?,
                Instruction::Host(function) => self.call_host(function, run)?,

                Instruction::Jump(target) => next = target as usize,
                Instruction::JumpUnless(test, target) => {
                    if !self.test(test, run) {
                        next = target as usize;
                    }
                }
                Instruction::Case(kind, target) => {
                    if !self.matches_case(kind) {
                        next = target as usize;
                    }
                }
                Instruction::LiteralCase(label, target) => {
                    if !self.matches_literal_case(run.literals.get(label)) {
                        next = target as usize;
                    }
                }
                Instruction::Pop(kind) => self.pop(kind),
                Instruction::StartGroup(id) => {
                    self.start_group(&run.program.pools.groups[id as usize])
                }
                Instruction::EndPass(start) => {
                    if self.next_pass(run.program.dialect) {
                        next = start as usize;
                    }
                }
                Instruction::Continue => self.scope.group.continues = true,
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
            self.writer.steps += 1;
            self.check_limits(run)?;
        }
        if self.postponed.is_empty() { Ok(()) } else { self.store_postponed(run) }
    }

    #[inline(always)]
    fn test(&mut self, test: Test, run: &Run) -> bool {
        let selector = |id: u32| &run.program.pools.fields[id as usize].selector;
        match test {
            Test::True => self.pop_number() != 0.0,
            Test::False => self.pop_number() == 0.0,
            Test::Present(id) => self.is_present(selector(id), run),
            Test::Absent(id) => !self.is_present(selector(id), run),
            Test::Numbers(relation) => {
                let right = self.pop_number();
                let left = self.pop_number();
                left.partial_cmp(&right)
                    .map_or(relation == Relation::Unequal, |order| holds(relation, order))
            }
            Test::Texts(relation) => {
                self.with_two_texts(|left, right| compare(left, relation, right))
            }
            Test::WithLiteral(relation, id) => {
                self.with_text(|left| compare(left, relation, run.literals.get(id)))
            }
        }
    }

    #[inline(always)]
    fn check_limits(&mut self, run: &Run) -> Result<()> {
        if self.writer.steps > self.next_check || self.writer.text.weight() > run.limits.output {
            return self.check_all_limits(run);
        }
        Ok(())
    }

    #[cold]
    fn check_all_limits(&mut self, run: &Run) -> Result<()> {
        let steps = self.writer.steps;
        if steps > run.limits.steps {
            return Err(exceeded("the format's work on this record", "steps", run.limits.steps));
        }
        if self.writer.text.weight() > run.limits.output {
            return Err(too_much_text(run));
        }
        self.next_check = (steps + STEPS_PER_CHECK).min(run.limits.steps);
        let metered = std::mem::replace(&mut self.metered, steps);
        self.meter.spend(steps - metered, &run.limits)
    }

    /// Counts the last steps of a run, and its output, which can be long after few steps.
    #[inline(always)]
    fn meter_rest(&mut self, run: &Run) -> Result<()> {
        self.charge(self.writer.text.len());
        self.meter.spend(self.writer.steps - self.metered, &run.limits)
    }

    /// Counts the handling of so many bytes against the `steps` limit.
    #[inline]
    fn charge(&mut self, bytes: usize) {
        self.writer.steps += (bytes / BYTES_PER_STEP) as u64;
    }
}

fn too_much_text(run: &Run) -> Error {
    exceeded("the format's text for this record", "output", run.limits.output)
}

/// Integers are held as doubles. Adding 0 to a result turns a negative zero into a plain one.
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
