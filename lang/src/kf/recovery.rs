//! Collects errors, so that one check can go on past each and report several.

use super::Result;
use kafkavm_bytecode::{Code, Diagnostic};

pub struct Recovery {
    pub found: Vec<Diagnostic>,
    most: usize,
}

impl Recovery {
    pub fn up_to(most: usize) -> Recovery {
        Recovery { found: Vec::new(), most }
    }

    /// Gives the error back if the work must stop here: it is the last that is wanted, or a limit was passed.
    pub fn keep(&mut self, error: Box<Diagnostic>) -> Result<()> {
        if self.found.len() + 1 >= self.most || error.code == Code::Limit {
            return Err(error);
        }
        // A signature is read once for each of its uses.
        if !self.found.contains(&error) {
            self.found.push(*error);
        }
        Ok(())
    }

    /// Goes on without the value, if there is none.
    pub fn attempt<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        outcome.map(Some).or_else(|error| self.keep(error).map(|()| None))
    }

    /// Ends a stage whose errors would make the next one see false ones.
    pub fn checkpoint(&mut self) -> Result<()> {
        self.found.pop().map_or(Ok(()), |last| Err(Box::new(last)))
    }
}
