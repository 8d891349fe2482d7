//! The causes of failures that do not end a run, of which the script learns only by a status.

use super::fault::Fault;
use super::tree::Node;
use crate::error::Error;

const MAX_NOTES: usize = 20;

#[derive(Default)]
pub(super) struct Notes {
    placed: Vec<Error>,
    /// Those of the statement that is running.
    unplaced: Vec<Error>,
}

impl Notes {
    pub fn add(&mut self, error: Error) {
        if self.placed.len() + self.unplaced.len() < MAX_NOTES {
            self.unplaced.push(error);
        }
    }

    /// Gives the new notes the file and line of `node`.
    pub fn place_at(&mut self, node: &Node) {
        if !self.unplaced.is_empty() {
            let place = |error| Fault::from(error).at(node).into_error();
            self.placed.extend(self.unplaced.drain(..).map(place));
        }
    }

    pub fn into_errors(self) -> Vec<Error> {
        self.placed
    }
}
