//! The checks and conversions that wait for the results of calls.
//!
//! A tail call leaves no frame that could record its result. So each other call opens a run of waits, the tail calls
//! under it add theirs, and the result gets the links of the whole run when that call returns.
//!
//! Invariant: apart from its first, a run has one wait for each checked type. That is the innermost, which is the one
//! that fails if any does. So a loop of tail calls takes no space here either.

use super::links::{Link, Record};
use super::{Heap, History, Subject, Vertex};
use crate::{ClassTable, Value};

pub(super) struct Wait {
    /// Whether it is the first of a run.
    pub opens: bool,
    /// The type that the result is checked for, and the link to what was called.
    pub check: Option<Vertex>,
    pub link: Option<Link>,
    /// It has the links that the result gets before this check, and after that of the next wait.
    pub inner: Option<Record>,
}

impl History {
    /// What [`History::end_calls`] takes to end all the calls that begin from now on.
    pub fn mark(&self) -> usize {
        self.waits.len()
    }

    pub fn begin_call(&mut self, callee: Option<Subject>, step: u32, check: Option<Vertex>) -> usize {
        let link = self.link(callee, step);
        self.waits.push(Wait { opens: true, check, link, inner: None });
        self.waits.len() - 1
    }

    pub fn begin_tail_call(&mut self, callee: Option<Subject>, step: u32, check: Option<Vertex>) {
        let mut run = self.waits.iter().enumerate().skip(1).rev().take_while(|(_, wait)| !wait.opens);
        if let Some((place, _)) = run.find(|(_, wait)| wait.check == check) {
            let Wait { link, inner, .. } = self.waits.remove(place);
            let passed_on = inner.map(|inner| std::mem::take(&mut self.records[inner.index()]));
            for link in passed_on.iter().flat_map(|links| links.iter()).chain(link) {
                self.add_inner_link(place - 1, link);
            }
        }
        let link = self.link(callee, step);
        self.waits.push(Wait { opens: false, check, link, inner: None });
    }

    /// For a conversion of what the running function is going to return.
    pub fn note_conversion_of_result(&mut self, step: u32) {
        if let Some((last, link)) = self.waits.len().checked_sub(1).zip(self.conversion(step)) {
            self.add_inner_link(last, link);
        }
    }

    fn add_inner_link(&mut self, place: usize, link: Link) {
        let inner = *self.waits[place].inner.get_or_insert_with(|| Record::add_to(&mut self.records));
        self.add_link(inner, link);
    }

    /// Calls that an error has ended have no `result`.
    pub fn end_calls(&mut self, mark: usize, result: Option<Subject>) {
        self.failing = None;
        let mut record = None;
        while let Some(Wait { link, inner, .. }) =
            (self.waits.len() > mark).then(|| self.waits.pop()).flatten()
        {
            let Some(result) = result.filter(|_| link.is_some() || inner.is_some()) else { continue };
            let record = *record.get_or_insert_with(|| self.record(result));
            link.into_iter().for_each(|link| self.add_link(record, link));
            if let Some(inner) = inner {
                std::mem::take(&mut self.records[inner.index()])
                    .iter()
                    .for_each(|link| self.add_link(record, link));
            }
        }
    }
}

impl Heap {
    /// Opens a run of waits for a call by the host, and gives its mark.
    pub fn begin_host_call(&mut self) -> usize {
        self.change_history(|history| history.begin_call(None, 0, None))
    }

    /// Ends the calls since `mark`. If they failed, there is no `result`.
    pub fn end_host_call(&mut self, mark: usize, result: Option<Value>, classes: &ClassTable) {
        let result = result.and_then(|result| self.subject(result, classes));
        self.change_history(|history| history.end_calls(mark, result));
    }
}
