//! The built-in functions that write.

use super::operands::Services;
use crate::{Fault, Value};

pub(super) fn print(services: &mut Services, value: Value) -> Result<(), Fault> {
    let mut text = services.show(value)?;
    text.push(b'\n');
    services.streams.write(&text)
}

pub(super) fn write(services: &mut Services, value: Value) -> Result<(), Fault> {
    let text = services.show(value)?;
    services.streams.write(&text)
}

pub(super) fn write_error(services: &mut Services, value: Value) -> Result<(), Fault> {
    let text = services.show(value)?;
    services.streams.write_error(&text)
}
