//! A Rust host: it offers a function, calls the program, and carries on after a blamed cast.
//!
//! Run it with `cargo run -p kafkavm-vm --example host`.

use kafkavm_vm::{Error, Format, Options, Value, Vm};
use std::io::Write;

const PROGRAM: &str = "\
class Item {
    name: string
    count: int
    cost(): int { price(this.name) * this.count }
}

fn total(items: [Item]): int {
    let sum = 0;
    for i in 0..len(items) { sum += items[i].cost(); }
    sum
}
";

pub fn shop(out: &mut impl Write) -> Result<(), Box<dyn std::error::Error>> {
    let mut options = Options::default();
    options.fuel = Some(1_000_000);
    let mut vm = Vm::new(options)?;
    vm.register("price", "(string)->int", |guest, arguments| match guest.bytes(arguments[0])? {
        b"tea" => Ok(Value::from(3)),
        b"cake" => Ok(Value::from(5)),
        _ => Err(Error::host("that is not for sale")),
    })?;
    vm.load(Format::Source, "shop.kf", PROGRAM.as_bytes())?;

    let mut guest = vm.guest()?;
    let total = guest.function("total")?;
    for order in [[("tea", 2), ("cake", 1)], [("tea", 1), ("soup", 1)]] {
        // The scope releases the handles that this order needs.
        let bill = guest.scope(|guest| {
            let mut items = Vec::new();
            for (name, count) in order {
                let name = guest.new_string(name)?;
                items.push(guest.construct("Item", &[name, Value::from(count)])?);
            }
            let items = guest.new_array("Item", &items)?;
            guest.call(total, &[items])?.int()
        });
        match bill {
            Ok(bill) => writeln!(out, "total: {bill}")?,
            Err(error) => writeln!(out, "{}: {}", error.code().name(), error.message())?,
        }
    }

    // The host is untyped code, so its mistakes are caught at the boundary.
    if let Some(blame) = guest.call(total, &[Value::from(7)]).err().as_ref().and_then(Error::blame) {
        writeln!(out, "cast: blame {blame}")?;
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    shop(&mut std::io::stdout())
}
