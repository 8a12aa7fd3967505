//! Finds the two parties to a failed cast.

use kafkavm_vm::{Error, Position};

use crate::errors::{Parties, Party};

/// Gives nothing if no cast is blamed.
pub fn of(error: &Error) -> Option<Parties> {
    let blame = error.blame()?;
    let party = |position: &Position| Some(Party { unit: None, file: position.file.clone() });
    Some(Parties {
        value: party(&blame.position),
        context: party(error.position().unwrap_or(&blame.position)),
    })
}
