//! Programs in which one object goes from `any` to many types and back, each time by new casts. After each trip, wrong
//! values go in and come out at every place, and the blame for each is printed.

use fastrand::Rng;

const RECEIVERS: [&str; 4] = ["v", "v.next()", "v.other()", "v.other().next()"];
const USES: [&str; 11] = [
    ".put(word)",
    ".put(number)",
    ".put(true as any)",
    ".own0(word)",
    ".own1(word)",
    ".own2(word)",
    ".get()",
    ".bag()[0] = word",
    ".adder()(word)",
    ".ask(number)",
    ".ask(new Thing())",
];

pub fn trips(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let count = rng.usize(3..8);
    let mut text: String = (0..count).map(|role| interface(&mut rng, role, count)).collect();
    // A cast to a nominal type drops the wrappers so far.
    text += if seed.is_multiple_of(3) {
        "nominal interface Marker { }\nclass Thing implements Marker"
    } else {
        "interface Marker { }\nclass Thing"
    };
    text += if seed.is_multiple_of(2) { " {\n    next(): Thing { this }" } else { " {\n    next() { this }" };
    text += r#"
    other() { this }
    put(x) { }
    own0(x) { }
    own1(x) { }
    own2(x) { }
    get() { "spoilt" }
    bag() { new [any](1, 0) }
    adder() { fn(x) { 1 } }
    ask(x) { x.get(); }
}
fn probe(v: any, word: any, number: any): unit {
"#;
    for probe in RECEIVERS.iter().flat_map(|receiver| USES.map(|it| format!("{receiver}{it}"))) {
        text += &format!("    print(try {{ {probe}; \"\" }} catch e {{ e.code() + \" \" + e.blame() }});\n");
    }
    text += "}\nlet v: any = new Thing();\n";
    for _ in 0..rng.usize(8..30) {
        let role = rng.usize(..count);
        text += &match rng.u8(..10) {
            0 => format!("v = (v as R{role}) as Bare as any;\n"),
            1 => format!("v = v as any as R{role} as any as R{role} as any;\n"),
            2 => format!("v = (v as R{role} as any).{}();\n", ["next", "other"][rng.usize(..2)]),
            _ => format!("v = v as R{role} as any;\n"),
        };
        text += "probe(v, \"word\", 1);\n";
    }
    text + "interface Bare { get(): any }\n"
}

fn interface(rng: &mut Rng, role: usize, count: usize) -> String {
    let mut one_of = |types: &[&str]| match types[rng.usize(..types.len())] {
        "R" => format!("R{}", rng.usize(..count)),
        ty => ty.to_owned(),
    };
    let optional = [
        format!("next(): {}", one_of(&["R", &format!("R{role}"), &format!("R{role}"), "any"])),
        format!("other(): {}", one_of(&["R", "R0", "Marker", "any"])),
        format!("put(x: {}): any", one_of(&["int", "string", "int", "string", "any"])),
        format!("own{}(x: int): any", role % 3),
        format!("bag(): {}", one_of(&["[int]", "[any]", "any"])),
        format!("adder(): {}", one_of(&["(int)->int", "(any)->int", "any"])),
        format!("ask(x: {}): any", one_of(&["R", "R0", "any"])),
    ];
    let always = format!("get(): {}", one_of(&["int", "any"]));
    let share = rng.u8(3..9);
    let methods: Vec<_> = optional.into_iter().filter(|_| rng.u8(..8) < share).collect();
    format!("interface R{role} {{ {always}  {} }}\n", methods.join("  "))
}
