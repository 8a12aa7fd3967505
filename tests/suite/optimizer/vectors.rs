//! Which loops get vectors, and that limits still stop them.

use std::thread;

use kafkavm_vm::{Code, Format, Vm};

use super::{compiled, listing};
use crate::{fuzzing, generator};

const MARK: &str = "after vectors";

fn has_vectors(body: &str, flags: &str) -> bool {
    let program = format!(
        "fn work(xs: [int], ys: [int], fs: [float], gs: [float], k: int): int {{
             let found = 0;
             let total = 0.0;
             for i in 1..len(xs) - 1 {{ {body} }}
             found + int(total)
         }}
         for turn in 0..40 {{
             let xs = new [int](100, 1);
             xs[turn] = 9;
             work(xs, new [int](100, 2), new [float](100, 1.0), new [float](100, 2.0), 3);
         }}"
    );
    listing::run(&program, &format!("--jit-threshold 50 {flags}")).code_of("work").count(MARK) == 1
}

#[test]
fn maps_stencils_and_integer_reductions_get_vectors_with_or_without_types() {
    needs_jit!();
    for body in [
        "gs[i] = gs[i] + 2.5 * fs[i];",
        "ys[i] = xs[i - 1] + xs[i] + xs[i + 1];",
        "found += xs[i] & k;",
        "found = min(found, xs[i]);",
        "if xs[i] > found { found = xs[i]; }",
        "if xs[i] > k { found += 1; }",
        "if xs[i] > k { ys[i] = k; }",
    ] {
        assert!(has_vectors(body, "") && has_vectors(body, "--erase all"), "{body}");
    }
}

#[test]
fn a_loop_whose_turns_depend_on_each_other_gets_none() {
    needs_jit!();
    for body in ["total += fs[i];", "ys[i] = ys[i - 1] + xs[i];", "found += xs[i]; ys[i] = found;"] {
        assert!(!has_vectors(body, ""), "{body}");
    }
}

#[test]
fn a_bounds_error_comes_at_the_same_item() {
    let program = "fn fill(items: [int], count: int) { for i in 0..count { items[i] = i + 1; } }
                   for turn in 0..40 { fill(new [int](100, 0), 100); }
                   let items = new [int](75, 0);
                   try { fill(items, 100); } catch error { print(error.message()); }
                   print(items[74]);";
    let [interpreted, compiled] =
        ["--tier interp", "--tier jit"].map(|it| fuzzing::run("kf", program.as_bytes(), it));
    assert!(
        interpreted.output.ends_with("\n75\n") && interpreted.output.contains("index 75"),
        "{interpreted}"
    );
    assert_eq!(compiled.output, interpreted.output);
}

const FILL: &str = "fn work(items: [int]) { for i in 0..len(items) { items[i] += 1; } }";

#[test]
fn vectors_use_fuel_for_each_turn() {
    let program = format!("{FILL} let items = new [int](10000, 0); for turn in 0..100 {{ work(items); }}");
    let ended =
        |fuel: u32| fuzzing::run("kf", program.as_bytes(), &format!("--tier jit --fuel {fuel}")).code();
    assert_eq!([ended(950_000), ended(1_050_000)], [Some(Code::Fuel), None]);
}

#[test]
fn an_interrupt_stops_vectors() {
    needs_jit!();
    compiled(FILL, "work(new [int](100, 0))").has(1, MARK);
    let mut vm = Vm::new(fuzzing::options("--tier jit")).unwrap();
    let program = format!("{FILL} let items = new [int](100000, 0); while true {{ work(items); }}");
    vm.load(Format::Source, "test.kf", program.as_bytes()).unwrap();
    let interrupter = vm.interrupter();
    let stopper = thread::spawn(move || {
        // This lets the loop get going. The test is right however long it takes.
        thread::sleep(std::time::Duration::from_millis(100));
        interrupter.interrupt();
    });
    assert_eq!(vm.run().unwrap_err().code(), Code::Interrupt);
    stopper.join().unwrap();
}

#[test]
fn many_generated_loops_get_vectors() {
    needs_jit!();
    let found = (0..30).filter(|&seed| {
        listing::run(&generator::array_loop(seed), "--tier jit").code_of("kernel").count(MARK) > 0
    });
    let found = found.count();
    assert!((12..28).contains(&found), "{found} of 30");
}
