//! Handlers, the initializer and exports, as a host meets them.

use crate::{TIERS, code, vm_with};
use kafkavm_vm::{Code, Error, Format, Value, Vm};

fn load(mut vm: Vm, source: &str) -> Vm {
    vm.load(Format::Core, "test.kfc", source.as_bytes()).unwrap();
    vm
}

fn call(vm: &mut Vm, name: &str, argument: i64) -> Result<String, Error> {
    let guest = &mut vm.guest()?;
    let function = guest.function(name)?;
    let result = guest.call(function, &[argument.into()])?;
    let text = guest.show(result)?;
    Ok(String::from_utf8_lossy(guest.bytes(text)?).into_owned())
}

#[test]
fn errors_cross_the_functions_of_the_host() {
    let source = "
        #host pass(f) #host swallow(f) #host refuse()
        nominal class Error role error { caught: any }
        fn thrower(): any { fail([7]) }
        fn attempt(which: int): any {
            if which == 0 { pass(<any> thrower) }
            else if which == 1 { swallow(<any> thrower); refuse() }
            else { pass(<any> fn(): any { <any> <int> <any> true }) }
        }
        fn caught(which: int): any { $try { attempt(which) } catch e { <any> [$part(e, 0), $part(e, 2), $part(e, 3)] } }
        fn again(which: int): any { $try { attempt(which) } catch e { fail(new Error(e)) } }";
    for tier in TIERS {
        let mut vm = vm_with(&format!("{tier} gc-stress=true"));
        vm.register("pass", "(any)->any", |guest, arguments| {
            let outcome = guest.call(arguments[0], &[]);
            guest.collect()?;
            outcome
        })
        .unwrap();
        vm.register("swallow", "(any)->any", |guest, arguments| {
            Ok(guest.call(arguments[0], &[]).is_ok().into())
        })
        .unwrap();
        vm.register("refuse", "()->any", |_, _| Err(Error::plain(Code::User, "no"))).unwrap();
        let mut vm = load(vm, source);
        for _ in 0..4 {
            let outcomes = [0, 1, 2].map(|which| call(&mut vm, "caught", which).unwrap());
            assert_eq!(
                outcomes,
                ["[user, [7], ]", "[user, null, ]", "[cast, null, test.kfc:8:49 (value)]"],
                "{tier}"
            );
            let error = call(&mut vm, "again", 2).unwrap_err();
            assert_eq!(error.blame().unwrap().to_string(), "test.kfc:8:49 (value)", "{tier}");
        }
    }
}

#[test]
fn a_closed_output_cannot_be_caught() {
    let mut vm = vm_with("");
    vm.set_output(std::io::Cursor::new([0; 0]));
    assert_eq!(code(load(vm, "$try { print(1); } catch e {}").run()), Code::Io);
}

#[test]
fn the_first_call_initializes_and_tries_again_after_a_failure() {
    let source = "
        #host ready() #global count: int #initializer start
        private fn start(): unit { count = 10 / <int> ready(); }
        fn add(n: int): int { count += n }
        count += 100;";
    let mut vm = vm_with("");
    let attempts = std::sync::atomic::AtomicI64::new(0);
    vm.register("ready", "()->any", move |_, _| {
        Ok(attempts.fetch_add(1, std::sync::atomic::Ordering::Relaxed).into())
    })
    .unwrap();
    let mut vm = load(vm, source);
    assert_eq!(code(call(&mut vm, "add", 1)), Code::Divide);
    assert_eq!(call(&mut vm, "add", 1).unwrap(), "11");
    assert_eq!(call(&mut vm, "add", 1).unwrap(), "12");
    vm.run().unwrap();
    assert_eq!(call(&mut vm, "add", 1).unwrap(), "106");
    assert_eq!(code(call(&mut vm, "start", 1)), Code::Usage);
}

#[test]
fn a_class_that_is_not_exported_is_constructed_by_its_function() {
    let source = "
        private class Dog { age: int  tricks: int  sum(): int { this.age + this.tricks } }
        private class Hidden {}
        fn make \"new Dog\"(age: int): Dog { new Dog(age, 2) }";
    let mut vm = load(vm_with(""), source);
    let guest = &mut vm.guest().unwrap();
    let dog = guest.construct("Dog", &[Value::from(3)]).unwrap();
    assert_eq!(guest.call_method(dog, "sum", &[]).unwrap().int().unwrap(), 5);
    assert_eq!(code(guest.construct("Dog", &[])), Code::Usage);
    assert_eq!(code(guest.construct("Hidden", &[])), Code::Usage);
}
