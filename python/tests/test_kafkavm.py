"""Tests the installed wheel, as a user would call it."""

import array
import doctest
import gc
import os
import signal
import threading
import weakref
from pathlib import Path

import kafkavm
import pytest

SEMANTICS = [
    "optional",
    "transient",
    "concrete",
    "behavioral",
    "monotonic",
    "forgetful",
]
SPIN = "fn spin() { started(); while true {} }  fn one(): int { 1 }"


def loaded(source, **options):
    vm = kafkavm.VM(**options)
    vm.load(source, "test.kf")
    return vm


def test_the_examples_of_the_package_and_the_manual_are_right():
    assert doctest.testmod(kafkavm) == (0, 5)
    page = Path(__file__).parents[2] / "docs/python.md"
    failed, tried = doctest.testfile(str(page), module_relative=False)
    assert failed == 0 and tried > 10


def test_a_program_runs_with_arguments_and_input(capsys, tmp_path):
    (tmp_path / "other.kf").write_text('fn shout(s: string): string { s + "!" }')
    (tmp_path / "main.kf").write_text(
        'import "other.kf"; print(shout(args()[0])); input()'
    )
    vm = kafkavm.VM()
    vm.allow_file_imports()
    vm.set_arguments(["héllo"])
    vm.set_input("typed")
    vm.load_file(tmp_path / "main.kf")
    vm.run()
    assert capsys.readouterr().out == "héllo!\ntyped\n"


def test_the_lambda_calculus_runs(capsys):
    vm = kafkavm.VM()
    vm.load("(* 6 7)", format="grift")
    vm.run()
    assert "42" in capsys.readouterr().out


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize(
    "value", [None, True, -(2**63), 1.5, "a\0é", "\udcff", (1, ("two", None))]
)
def test_values_come_back_as_they_went(semantics, value):
    back = loaded("fn id(x) { x }", semantics=semantics).call("id", value)
    assert back == value and type(back) is type(value)


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_calls_go_both_ways(semantics):
    vm = kafkavm.VM(semantics=semantics, jit_threshold=2)
    vm.register("down", "(int)->int", lambda n: vm.call("count", n - 1))
    vm.register("apply", "((int)->int, int)->int", lambda f, n: f(n))
    vm.load(
        """fn count(n: int): int { if n == 0 { 0 } else { down(n) + 1 } }
        fn twice(n: int): int { apply(fn(k: int): int { k * 2 }, n) }"""
    )
    assert vm.call("count", 50) == 50
    assert vm.call("twice", 21) == 42


def test_objects_arrays_and_collections_are_used_in_place():
    vm = loaded(
        """class Counter { pub let n: int  add(k: int): int { this.n += k; this.n } }
        enum Shape { Circle(r: float), Dot }
        global limit: int = 3;
        fn squares(n: int): [int] { let all = new [int](n, 0); for i in 0..n { all[i] = i * i; } all }
        fn total(ages: Map<string, int>): int { let sum = 0; for (_, age) in ages { sum += age; } sum }
        fn first(xs: [float]): float { xs[0] }"""
    )
    counter = vm.construct("Counter", 1)
    counter.n = 40
    assert (counter.add(2), counter.n, counter.__type_name__) == (42, 42, "Counter")
    squares = vm.call("squares", 4)
    squares[0] = 7
    assert (list(squares), len(squares), squares[-1]) == ([7, 1, 4, 9], 4, 9)
    with pytest.raises(IndexError):
        squares[4]
    ages = vm.collection("Map<string, int>", {"a": 1})
    ages["b"] = 2
    assert (vm.call("total", ages), dict(iter(ages))) == (3, {"a": 1, "b": 2})
    circle = vm.construct("Shape.Circle", 2.0)
    assert (circle.__type_name__, list(circle)) == ("Shape.Circle", [2.0])
    assert circle == vm.construct("Shape.Circle", 2.0) and circle != counter
    assert vm.call("first", [0.5]) == 0.5
    assert vm.function("first").__type_name__ == "([float])->float"
    assert [it.name for it in vm.declarations()][:2] == ["Counter", "Shape"]


def test_a_python_class_is_a_class_of_the_program():
    class Ship:
        def __init__(self):
            self.fuel = 10

        def burn(self, amount):
            self.fuel -= amount

    vm = kafkavm.VM()
    vm.register_class(
        Ship,
        methods={"burn": "(int)->unit"},
        properties={"fuel": "int"},
        writable=["fuel"],
    )
    vm.load("fn fly(ship: Ship): Ship { ship.burn(3); ship.fuel *= 2; ship }")
    ship = Ship()
    assert vm.call("fly", ship) is ship and ship.fuel == 14
    with pytest.raises(kafkavm.CastError):
        vm.call("fly", object())
    gone = weakref.ref(ship)
    del ship
    vm.collect()
    assert gone() is None


def test_a_buffer_is_lent_for_one_call():
    vm = kafkavm.VM()
    vm.eval(
        "global kept: any = null; fn double(xs: Floats) { kept = xs; xs[0] *= 2.0; }"
    )
    numbers = array.array("d", [1.5])
    vm.call("double", numbers)
    assert numbers[0] == 3.0
    numbers.extend([0.0] * 1000)
    with pytest.raises(kafkavm.Error) as caught:
        vm.eval("kept[0]")
    assert caught.value.code == "operand"
    with pytest.raises(kafkavm.Error):
        vm.call("double", memoryview(numbers).toreadonly())
    with pytest.raises(kafkavm.UsageError):
        vm.call("double", array.array("f", [1.0]))


def test_snippets_keep_their_state_and_functions_reload():
    vm = kafkavm.VM()
    vm.load_more("fn step(n: int): int { n + 1 }", "rules.kf")
    step = vm.function("step")
    vm.eval("let total = step(1);")
    vm.load_more("fn step(n: int): int { n * 10 }", "rules.kf")
    assert (step(4), vm.eval("step(total)")) == (40, 20)
    vm["total"] = 5
    assert vm["total"] == 5
    with pytest.raises(kafkavm.LoadError):
        vm.load_more("fn step(n: float): int { 0 }", "rules.kf")
    assert step(1) == 10


def test_an_error_has_its_code_place_blame_and_trace():
    vm = loaded('fn half(n: int): int { n / 2 }\nfn stop() { fail("no") }')
    with pytest.raises(kafkavm.CastError) as caught:
        vm.call("half", "four")
    assert caught.value.blame == (("test.kf", 1, 8), "context")
    with pytest.raises(kafkavm.Error, match=r"error\[user\]: no") as caught:
        vm.call("stop")
    error = caught.value
    assert (error.code, error.message, error.position.line) == ("user", "no", 2)
    assert [call.function for call in error.trace] == ["stop"]


def test_an_exception_crosses_the_program_as_itself():
    mine = ValueError("mine")

    def throw():
        raise mine

    vm = kafkavm.VM()
    vm.register("throw", "()->unit", throw)
    vm.register("again", "(string)->any", vm.call)
    vm.load("fn go() { throw() }  fn zero() { 1 / 0 }  fn via(name) { again(name) }")
    with pytest.raises(ValueError) as caught:
        vm.call("via", "go")
    assert caught.value is mine
    with pytest.raises(kafkavm.Error) as caught:
        vm.call("via", "zero")
    assert caught.value.code == "divide"


def test_what_cannot_be_converted_is_refused():
    vm = loaded(
        "fn id(x) { x }  fn nest(n: int) { let t: any = 0; for i in 0..n { t = (t, 0); } t }"
    )
    loop = []
    loop.append(loop)
    for value, error in [
        (2**63, OverflowError),
        ({}, TypeError),
        (loop, RecursionError),
    ]:
        with pytest.raises(error):
            vm.call("id", value)
    with pytest.raises(RecursionError):
        vm.call("nest", 100_000)


def test_misuse_is_a_usage_error():
    vm = kafkavm.VM()
    vm.register("reload", "()->unit", lambda: vm.eval("1"))
    vm.load("fn id(x) { x }  fn go() { reload() }")
    foreign = loaded("fn f() {}").function("f")
    misuses = [
        lambda: kafkavm.VM(no_such_option=1),
        lambda: kafkavm.VM().register("f", "()->int", 5),
        lambda: kafkavm.VM().load("", format="py"),
        lambda: vm.call("missing"),
        lambda: vm.call("id", foreign),
        lambda: vm.call("go"),
        lambda: vm["missing"],
        lambda: (vm.close(), vm.call("id", 1)),
    ]
    for misuse in misuses:
        with pytest.raises(kafkavm.UsageError):
            misuse()


def test_fuel_limits_one_call():
    vm = loaded("fn count(n: int) { for i in 0..n {} }")
    vm.set_fuel(1000)
    with pytest.raises(kafkavm.ExhaustedError):
        vm.call("count", 10**9)
    vm.call("count", 10**5)
    assert vm.fuel_left is None


def test_a_dropped_handle_frees_its_object():
    vm = loaded("fn big(): [int] { new [int](1000000, 0) }")
    big = vm.call("big")
    vm.collect()
    assert vm.heap_bytes > 8_000_000
    del big
    gc.collect()
    vm.collect()
    assert vm.heap_bytes < 1_000_000


def spinning(act):
    """A VM whose `spin` has another thread do `act` once it has started."""
    vm = kafkavm.VM()
    vm.register("started", "()->unit", lambda: threading.Timer(0.05, act, [vm]).start())
    vm.load(SPIN)
    return vm


def test_another_thread_is_refused_but_can_interrupt():
    refusals = []

    def act(vm):
        try:
            vm.call("one")
        except kafkavm.UsageError as error:
            refusals.append(error)
        vm.interrupt()

    vm = spinning(act)
    with pytest.raises(kafkavm.Interrupted):
        vm.call("spin")
    assert len(refusals) == 1 and vm.call("one") == 1


def test_control_c_stops_a_loop():
    vm = spinning(lambda _: os.kill(os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        vm.call("spin")
    assert vm.call("one") == 1
