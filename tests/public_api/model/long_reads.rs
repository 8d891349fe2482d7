//! Reads during which the other handle goes on working, and which must not show any of that.

use std::fs;
use std::ops::ControlFlow;

use isis::Progress;
use isis::jobs::{self, ConvertOptions, ExportOptions};

use super::catalogue::id_file;
use super::comparison::{assert_outcome, assert_records, compare_files, report_format, report_of};
use super::runner::Runner;
use super::steps::{Action, LongRead, Step};

impl Runner {
    pub fn long_read(&mut self, handle: usize, read: LongRead, after: usize, meanwhile: &[Action]) {
        let mut database = self.handles[handle].take().unwrap();
        let state = match read {
            LongRead::Report if self.model.seen_by(handle).active().next().is_some() => {
                self.model.searched_by(handle).clone()
            }
            _ => self.model.seen_by(handle).clone(),
        };
        let outside_batch = self.model.refuse_in_batch(handle);
        let file = self.folder.path("long.id");
        let copy = self.folder.path("long");

        let mut pauses = 0;
        let mut pause = || {
            if pauses == after {
                meanwhile.iter().for_each(|action| self.step(&Step(1 - handle, action.clone())));
            }
            pauses += 1;
        };
        match read {
            LongRead::Records => {
                let records = database.records(..);
                pause();
                let records: Vec<_> = records.map(Result::unwrap).inspect(|_| pause()).collect();
                assert_records(&records, &state);
            }
            LongRead::Report => {
                let mut text = Vec::new();
                let sink = |part: &[u8]| {
                    text.extend_from_slice(part);
                    pause();
                    Ok(())
                };
                report_format().stream(&mut database, .., sink).unwrap();
                assert_eq!(String::from_utf8(text).unwrap(), report_of(&state), "the long report");
            }
            LongRead::Export => {
                let options = ExportOptions::default();
                jobs::export(&mut database, &file, &options, pausing(pause)).unwrap();
                let text = fs::read_to_string(file).unwrap().replace('\r', "");
                assert_eq!(text, id_file(state.active()), "the long export");
            }
            LongRead::Convert => {
                let options = ConvertOptions::default();
                let converted = jobs::convert(&mut database, &copy, &options, pausing(pause));
                assert_outcome(converted.map(drop), outside_batch);
                if outside_batch.is_ok() {
                    compare_files(&copy, &state.converted(state.is_lind));
                }
            }
        }
        self.folder.remove("long.");
        self.handles[handle] = Some(database);
    }
}

fn pausing<'a>(mut pause: impl FnMut() + 'a) -> Progress<'a> {
    Progress::new(move |_, _| {
        pause();
        ControlFlow::Continue(())
    })
}
