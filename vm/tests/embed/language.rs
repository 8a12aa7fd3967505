//! Globals, inheritance, generics, enums and the library, as a host meets them.

use crate::{SEMANTICS, TIERS, code, load, vm_with};
use kafkavm_vm::{Code, Guest, Kind, Value};

const SHOP: &str = "
global sales = new Map<string, int>();
enum Outcome { Sold(total: int), Refused }
class Item { pub let name: string  price(): int { 1 } }
class Gift extends Item { wrapping: int = 2  price(): int { super.price() + this.wrapping } }
class Shelf<T> { item: T  take(): T { this.item } }
fn sell(item: Item): Outcome {
    if item.name == \"\" { return Outcome.Refused; }
    Outcome.Sold(sales[item.name] = sales.get_or(item.name, 0) + item.price())
}
fn pair<T>(value: T): (T, T) { (value, value) }
fn first(both: (int, int)): int { both.0 }
fn names(): List<string> { sales.keys() }
fn total(): int { try { sum(sales.values()) } catch e { -1 } }
";

fn call(guest: &mut Guest, name: &str, arguments: &[Value]) -> Value {
    let function = guest.function(name).unwrap();
    guest.call(function, arguments).unwrap()
}

fn shown(guest: &mut Guest, value: Value) -> String {
    let text = guest.show(value).unwrap();
    String::from_utf8_lossy(guest.bytes(text).unwrap()).into_owned()
}

#[test]
fn a_host_uses_each_form_under_each_semantics() {
    for flags in
        SEMANTICS.iter().flat_map(|semantics| TIERS.map(|tier| format!("semantics={semantics} {tier}")))
    {
        println!("{flags}");
        let mut vm = vm_with(&flags);
        vm.register("sum", "(List<int>)->int", |guest, arguments| {
            guest.call_method(arguments[0], "get", &[0.into()])
        })
        .unwrap();
        let mut vm = load(vm, SHOP);
        let guest = &mut vm.guest().unwrap();
        assert_eq!(call(guest, "total", &[]).int().unwrap(), -1);

        let name = guest.new_string("tea").unwrap();
        let gift = guest.construct("Gift", &[name]).unwrap();
        call(guest, "sell", &[gift]);
        let outcome = call(guest, "sell", &[gift]);
        assert_eq!(shown(guest, outcome), "Sold(6)");
        assert_eq!(call(guest, "total", &[]).int().unwrap(), 6);

        let names = call(guest, "names", &[]);
        assert_eq!(shown(guest, names), "[tea]");
        assert_eq!(code(guest.call_method(names, "get", &[1.into()])), Code::Bounds);

        let both = call(guest, "pair", &[7.into()]);
        assert_eq!(both.kind(), Kind::Tuple);
        assert_eq!(call(guest, "first", &[both]).int().unwrap(), 7);
        let shelf = guest.construct("Shelf", &[both]).unwrap();
        let taken = guest.call_method(shelf, "take", &[]).unwrap();
        assert_eq!(shown(guest, taken), "(7, 7)");
        assert_eq!(code(guest.function("list")), Code::Usage);
    }
}
