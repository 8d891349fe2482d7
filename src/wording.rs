//! Puts the reports of jobs, and the remedies of errors, in a librarian's words.
//!
//! The sentences are the same for every interface. Each gives its own names for what they advise.

use crate::english::{FEW, counted, listed};
use crate::jobs::{
    BackupReport, CheckReport, CompactReport, Confidence, EncodingSource, IndexInfo, Info,
    OddFields, RepairReport, UnlockReport,
};
use crate::printable::printable_lines;
use crate::{Error, ErrorKind, Remedy};

/// What an interface's user has to type or call for each remedy.
pub(crate) struct Vocabulary {
    pub check: &'static str,
    pub repair: &'static str,
    pub unlock: &'static str,
    pub compact: &'static str,
    pub build_index: &'static str,
    pub build_index_by_fst: &'static str,
    pub convert: &'static str,
    pub convert_encoding: &'static str,
    pub encoding_of_copy: &'static str,
    pub append: &'static str,
    pub replace: &'static str,
    pub allow: &'static str,
}

/// That of `isis`, which is also the tool of those who run `wxis` or a program on ISISDLL.
pub(crate) const COMMAND: Vocabulary = Vocabulary {
    check: "`isis check`",
    repair: "`isis repair`",
    unlock: "`isis unlock`",
    compact: "`isis compact`",
    build_index: "`isis index`",
    build_index_by_fst: "`isis index --fst FILE`",
    convert: "`isis convert`",
    convert_encoding: "`isis convert --to-encoding`",
    encoding_of_copy: "--to-encoding",
    append: "--append",
    replace: "--replace",
    allow: "--allow and --allow-all",
};

impl Vocabulary {
    /// Ends the error's text with its remedy, if it has one.
    pub fn advise(&self, error: Error) -> Error {
        let Self { repair, unlock, compact, build_index, convert, append, replace, allow, .. } =
            self;
        let advice = match (error.remedy(), error.kind()) {
            (Some(Remedy::Repair), _) => format!("{repair} can rebuild it"),
            (Some(Remedy::BuildIndex), ErrorKind::NoIndex) => format!("{build_index} builds one"),
            (Some(Remedy::BuildIndex), _) => format!("{build_index} builds it afresh"),
            (Some(Remedy::Unlock), ErrorKind::Locked) => {
                format!("if nobody is editing it, {unlock} frees it")
            }
            (Some(Remedy::Unlock), _) => {
                format!("if nobody is using the database, {unlock} clears its locks")
            }
            (Some(Remedy::Compact), _) => format!("{compact} reclaims the space of old versions"),
            (Some(Remedy::Convert), _) => format!("{convert} can"),
            (Some(Remedy::Replace), _) => format!("{replace} replaces it"),
            (Some(Remedy::AppendOrReplace), _) => {
                format!("{append} adds to it, and {replace} replaces it")
            }
            (Some(Remedy::NameEncodingOfCopy), _) => {
                format!("name the encoding of the copy with {}", self.encoding_of_copy)
            }
            (Some(Remedy::Allow), _) => format!("{allow} grant more"),
            _ => return error,
        };
        error.with_advice(advice)
    }

    pub fn check(&self, report: &CheckReport) -> String {
        let Self { repair, unlock, build_index, .. } = self;
        let mut lines: Vec<_> = report.problems.iter().map(ToString::to_string).collect();
        if report.has_mismatch_in_foreign_index {
            lines.push(format!(
                "another program built the index, and the FST, stop words or tables may have changed \
                 since; {build_index} builds it by the present ones"
            ));
        }
        if report.unlisted_problems > 0 {
            lines.push(format!("... and {}.", counted(report.unlisted_problems, "more problem")));
        }
        if !report.has_index {
            lines.push(format!("There is no index to search. {build_index} builds one."));
        } else if report.counts.pending > 0 {
            let pending = counted(report.counts.pending, "record");
            lines.push(format!(
                "Awaiting indexing, which is no damage: {pending}. {build_index} brings the index up to date."
            ));
        }
        if !report.locked.is_empty() {
            let locked = listed(&report.locked, FEW);
            lines.push(format!(
                "Locked for editing: {locked}. If nobody is editing, {unlock} frees them."
            ));
        }
        if report.is_in_use {
            lines.push(format!(
                "The database is marked as in use. If nobody is using it, {unlock} clears the marks."
            ));
        }
        let name = report.name.display();
        lines.push(if report.is_sound() {
            let active = counted(report.counts.active, "active record");
            format!("{name} is sound: {active}, {} deleted.", report.counts.deleted)
        } else {
            format!(
                "{name} is damaged. {repair} saves all that can be read, and keeps the old files."
            )
        });
        text(lines)
    }

    pub fn repair(&self, report: &RepairReport) -> String {
        let Some(old_files) = &report.old_files else {
            return text(vec![format!(
                "{} is sound, and was left as it is.",
                report.name.display()
            )]);
        };
        let index_line = report.index.as_ref().map(|index| match index {
            Ok(()) => "The index was rebuilt.".to_owned(),
            Err(error) => format!(
                "The index was not rebuilt: {error}. {} rebuilds it.",
                self.build_index_by_fst
            ),
        });

        // What is still wrong comes first.
        let mut lines = Vec::new();
        if !report.lost.is_empty() {
            lines.push(format!(
                "No readable record was found for {}.",
                listed(&report.lost, usize::MAX)
            ));
        }
        if report.index_is_wrong {
            lines.extend(index_line.clone());
        }
        if let Some(saved) = report.saved {
            lines.push(format!("Saved {}.", counted(saved, "record")));
        }
        if !report.doubtful.is_empty() {
            lines.push(format!(
                "Taken from the latest version that can be read, which may lack later changes: {}.",
                listed(&report.doubtful, usize::MAX)
            ));
        }
        if report.left_out > 0 {
            let records = counted(report.left_out, "record");
            lines.push(format!("Left out {records} of a write that was never finished."));
        }
        if report.end_is_unknown {
            lines.push(
                "If the last write was cut short, some of its records may be among these.".into(),
            );
        }
        if !report.index_is_wrong {
            lines.extend(index_line);
        }
        lines.push(format!("The old files are kept as {}.", old_files.display()));
        text(lines)
    }

    pub fn unlock(&self, report: &UnlockReport) -> String {
        let mut lines = Vec::new();
        if report.had_exclusive_lock {
            let check = self.check;
            lines.push(format!(
                "Cleared the exclusive write lock. If its holder died while indexing, run {check}."
            ));
        }
        if report.data_entry_locks > 0 {
            lines.push(format!("Cleared {}.", counted(report.data_entry_locks, "data entry lock")));
        }
        if !report.records.is_empty() {
            lines.push(format!("Unlocked {}.", listed(&report.records, FEW)));
        }
        if lines.is_empty() {
            lines.push("Nothing was locked.".to_owned());
        }
        text(lines)
    }

    pub fn restore(&self, report: &BackupReport) -> String {
        let records = counted(report.records, "active record");
        let mut lines = vec![format!("Restored {records} to {}.", report.target.display())];
        if report.index_was_rebuilt {
            lines.push("The index was rebuilt.".to_owned());
        } else if report.is_bkp {
            lines.push(format!("A .bkp file holds no index. {} builds one.", self.build_index));
        }
        text(lines)
    }

    /// The name and the value of each fact that applies.
    pub fn info(&self, info: Info) -> Vec<(&'static str, String)> {
        let mut facts =
            vec![("layout", info.layout.name().to_owned()), ("encoding", encoding(&info))];
        if let Some(fields) = info.stray_bytes {
            facts.push(("stray bytes", odd_fields(fields)));
        }
        if let Some(fields) = info.pasted_utf8 {
            facts.push((
                "pasted UTF-8",
                format!("{}; {} mends it", odd_fields(fields), self.convert_encoding),
            ));
        }

        let mut records = format!("{} active, {} deleted", info.counts.active, info.counts.deleted);
        if info.counts.absent > 0 {
            records += &format!(", {} removed", info.counts.absent);
        }
        facts.push(("records", records));
        facts.push(("next MFN", info.next_mfn.to_string()));

        let locks = locks(&info);
        let mut pending = counted(info.counts.pending, "record");
        if matches!(&info.index, Ok(Some(index)) if !index.pending_is_reliable) {
            pending += " so marked, but the LIND builds never clear the mark";
        }
        let index = match info.index {
            Ok(None) => "none".to_owned(),
            Ok(Some(info)) => index(&info),
            Err(error) => self.advise(error).to_string(),
        };
        facts.push(("index", index));
        if info.counts.pending > 0 {
            facts.push(("not indexed", pending));
        }
        facts.push(("locks", locks));
        if let Some(damage) = info.damage {
            facts.push(("damage", self.advise(damage).to_string()));
        }
        facts
    }
}

pub(crate) fn compact(report: &CompactReport) -> String {
    let CompactReport { size_before, size_after, .. } = report;
    let mut lines = vec![format!("The master file went from {size_before} to {size_after} bytes.")];
    if let Some(purged) = report.purged {
        lines.push(format!("Removed for good: {}.", counted(purged, "deleted record")));
    }
    text(lines)
}

pub(crate) fn backup(report: &BackupReport) -> String {
    let verb = if report.is_bkp { "Wrote" } else { "Copied" };
    let records = counted(report.records, "active record");
    text(vec![format!("{verb} {records} to {}.", report.target.display())])
}

/// Reports quote keys and the names of files.
fn text(lines: Vec<String>) -> String {
    lines.iter().map(|line| format!("{}\n", printable_lines(line))).collect()
}

fn encoding(info: &Info) -> String {
    let Info { encoding, apparent_encoding, confidence, .. } = info;
    let source = match info.encoding_source {
        EncodingSource::Given => "given",
        EncodingSource::Recorded => "recorded",
        _ if *confidence == Confidence::OnlyAscii => return format!("{encoding} ({confidence})"),
        _ if apparent_encoding == encoding => {
            return format!("{encoding} (detected: {confidence})");
        }
        _ => "detected from a sample",
    };
    if info.encoding_is_contradicted {
        return format!("{encoding} ({source}, but the text looks like {apparent_encoding})");
    }
    format!("{encoding} ({source})")
}

fn odd_fields(OddFields { count, first_mfn, first_tag, .. }: OddFields) -> String {
    format!("{}, first in MFN {first_mfn}, tag {first_tag}", counted(count, "field"))
}

fn index(info: &IndexInfo) -> String {
    let IndexInfo { kind, key_lengths: [short, long], tables, .. } = info;
    let joined = if info.is_joined { " in one .iy0 file" } else { "" };
    let detected = if info.tables_are_detected { " (detected)" } else { "" };
    let fst = if info.fst_differs { "; built by another FST than the database's" } else { "" };
    format!("{kind}{joined}, keys of {short}/{long} bytes, tables: {tables}{detected}{fst}")
}

fn locks(info: &Info) -> String {
    let mut locks = Vec::new();
    if let Some(holder) = &info.lock_holder {
        let verb = if holder.is_shared { "shared for reading" } else { "held" };
        locks.push(format!("the write lock is {verb} by {holder}"));
    }
    if info.locked_records > 0 {
        locks.push(format!("{} locked", counted(info.locked_records, "record")));
    }
    if info.data_entry_locks > 0 {
        locks.push(counted(info.data_entry_locks, "data-entry lock"));
    }
    if info.has_exclusive_lock {
        locks.push("the exclusive write lock".to_owned());
    }
    if locks.is_empty() { "none".to_owned() } else { locks.join(", ") }
}
