//! Seeded property tests of the composer, on the types of the lambda calculus.

mod layers;
mod rewriter;

use super::{Coercion, CoercionId, Composer, Label, Last, Middle, Part};
use crate::{CastPolicy, Enforcement};
use fastrand::Rng;
use kafkavm_bytecode::{BlameMode, LabelId, Name, Side, Signature, Type, TypeId, Types};
use rewriter::{Rewriter, Step, Term};
use rustc_hash::FxHashSet;

const VARIANTS: [(BlameMode, bool); 4] =
    [(BlameMode::D, false), (BlameMode::D, true), (BlameMode::Ud, false), (BlameMode::Ud, true)];

fn composer(types: &Types, (blame, eager): (BlameMode, bool)) -> Composer {
    let enforcement = if eager { Enforcement::EagerCoercions } else { Enforcement::LazyCoercions };
    Composer::new(types.clone(), CastPolicy::new(enforcement, blame))
}

/// The composition of the casts from each type to the next. The nth has the label n.
fn chain(composer: &mut Composer, types: &[TypeId]) -> CoercionId {
    types.windows(2).enumerate().fold(CoercionId::IDENTITY, |before, (site, pair)| {
        let cast = composer.coercion(pair[0], pair[1], Label::new(site.into()));
        composer.compose(before, cast)
    })
}

fn size(composer: &Composer, root: CoercionId) -> usize {
    let mut seen = FxHashSet::default();
    let mut pending = vec![root];
    while let Some(id) = pending.pop() {
        if seen.insert(id) {
            pending.extend(composer.get(id).children());
        }
    }
    seen.len()
}

fn random_base(random: &mut Rng) -> TypeId {
    [TypeId::ANY, TypeId::ANY, TypeId::INT, TypeId::INT, TypeId::INT, TypeId::BOOL][random.usize(..6)]
}

fn random_type(types: &mut Types, random: &mut Rng, depth: usize) -> TypeId {
    match random.u8(..12) {
        0..=2 => TypeId::ANY,
        choice if choice == 3 || depth == 0 => random_base(random),
        _ => {
            let parameter = random_type(types, random, depth - 1);
            let result = random_type(types, random, depth - 1);
            types.function([parameter], result)
        }
    }
}

/// Some of the types of a random cyclic graph. Most are functions, and some are tuples or arrays.
fn random_recursive_types(types: &mut Types, random: &mut Rng, arrows_only: bool) -> Vec<TypeId> {
    let ids: Vec<_> = (0..6).map(|_| types.reserve()).collect();
    let shape = if arrows_only { 0 } else { random.u8(..4) };
    for &id in &ids {
        let [a, b] =
            [(); 2].map(|()| if random.bool() { ids[random.usize(..6)] } else { random_base(random) });
        types.define(
            id,
            match shape {
                2 => Type::Tuple([a, b].into()),
                3 => Type::Array(a),
                _ => Type::Function(Signature { parameters: [a].into(), result: b }),
            },
        );
    }
    (0..random.usize(3..8))
        .map(|_| if random.u8(..3) == 0 { TypeId::ANY } else { ids[random.usize(..6)] })
        .collect()
}

/// A coercion as a term, down to some depth.
fn term(composer: &Composer, id: CoercionId, depth: usize) -> Term {
    let Coercion { first, middle, last } = &*composer.get(id);
    let blame = |label: Label| (label.site().unwrap().0, label.side);
    let mut steps = Vec::new();
    steps.extend(first.map(|project| Step::Project(project.ty, blame(project.label))));
    if let (Middle::Arrow { inward, outward, .. }, 1..) = (middle, depth) {
        steps.push(Step::Arrow(term(composer, inward[0], depth - 1), term(composer, *outward, depth - 1)));
    }
    match *last {
        Last::Identity => {}
        Last::Inject(ty) => steps.push(Step::Inject(ty)),
        Last::Fail(label) => steps.push(Step::Fail(blame(label))),
    }
    steps
}

#[test]
fn compose_agrees_with_rewriting() {
    let mut failures = 0;
    for seed in 0..3000 {
        let mut types = Types::default();
        let mut random = Rng::with_seed(seed);
        let casts: Vec<_> =
            (0..random.usize(3..8)).map(|_| random_type(&mut types, &mut random, 3)).collect();
        for variant @ (blame, eager) in VARIANTS {
            let mut composer = composer(&types, variant);
            let composed = chain(&mut composer, &casts);
            let rewriter = Rewriter { types: composer.types(), blame, eager };
            let rewritten = casts.windows(2).zip(0..).fold(Term::new(), |before, (pair, site)| {
                let cast = rewriter.cast(pair[0], pair[1], (site, Side::Value));
                rewriter.normalize([before, rewriter.normalize(cast)].concat())
            });
            assert_eq!(term(&composer, composed, usize::MAX), rewritten, "seed {seed}, {variant:?}");
            failures += usize::from(matches!(rewritten[..], [.., Step::Fail(_)]));
        }
    }
    assert!((1000..11_000).contains(&failures), "{failures} of 12000 fail");
}

/// The tree that a type unfolds to, with `any` below some depth.
fn unfold(types: &mut Types, ty: TypeId, depth: usize) -> TypeId {
    let Some(signature) = types.signature(ty).cloned() else { return ty };
    if depth == 0 {
        return TypeId::ANY;
    }
    let [parameter, result] =
        [signature.parameters[0], signature.result].map(|part| unfold(types, part, depth - 1));
    types.function([parameter], result)
}

/// The places at which a coercion projects, injects and fails, with the labels but not the types.
fn outline(composer: &Composer, id: CoercionId, depth: usize, path: u32, found: &mut Vec<String>) {
    let coercion = composer.get(id);
    found.extend(
        coercion.first.map(|first| format!("{path} ? {:?} {:?}", first.label.site(), first.label.side)),
    );
    match coercion.last {
        Last::Identity => {}
        Last::Inject(_) => found.push(format!("{path} !")),
        Last::Fail(label) => found.push(format!("{path} fail {:?} {:?}", label.site(), label.side)),
    }
    for (part, index) in coercion.children().zip(0..).filter(|_| depth > 0) {
        outline(composer, part, depth - 1, path * 2 + index, found);
    }
}

#[test]
fn a_lazy_cyclic_coercion_starts_as_that_of_the_unfolded_types() {
    for seed in 0..500 {
        let mut types = Types::default();
        let mut random = Rng::with_seed(seed);
        let cyclic = random_recursive_types(&mut types, &mut random, true);
        let unfolded: Vec<_> = cyclic.iter().map(|&ty| unfold(&mut types, ty, 7)).collect();
        for blame in [BlameMode::D, BlameMode::Ud] {
            let [left, right] = [&cyclic, &unfolded].map(|casts| {
                let mut composer = composer(&types, (blame, false));
                let mut found = Vec::new();
                let composed = chain(&mut composer, casts);
                outline(&composer, composed, 6, 1, &mut found);
                found
            });
            assert_eq!(left, right, "seed {seed}, {blame:?}");
        }
    }
}

#[test]
fn cyclic_coercions_are_normal_whatever_was_solved_before() {
    for seed in 0..300 {
        let mut types = Types::default();
        let mut random = Rng::with_seed(seed);
        let casts = random_recursive_types(&mut types, &mut random, false);
        for variant @ (_, eager) in VARIANTS {
            let mut composer = composer(&types, variant);
            let composed = chain(&mut composer, &casts);
            let mut pending = vec![composed];
            let mut seen = FxHashSet::default();
            while let Some(id) = pending.pop() {
                let parts: Vec<_> = composer.get(id).children().collect();
                let is_bare = |&part: &CoercionId| {
                    matches!(
                        *composer.get(part),
                        Coercion { first: None, middle: Middle::Identity, last: Last::Fail(_) }
                    )
                };
                assert!(!(eager && parts.iter().any(is_bare)), "seed {seed}, {variant:?}");
                assert!(eager || parts.is_empty() || parts.iter().any(|&part| part != CoercionId::IDENTITY));
                pending.extend(parts.into_iter().filter(|&part| seen.insert(part)));
            }

            composer.retain(vec![composed]);
            for _ in 0..8 {
                let [source, target] = [(); 2].map(|()| casts[random.usize(..casts.len())]);
                let label = Label::new(random.usize(..casts.len()).into());
                composer.coercion(source, target, label.within(Part::Result { method: Name::CALL }));
            }
            assert_eq!(chain(&mut composer, &casts), composed, "seed {seed}, {variant:?}");
        }
    }
}

#[test]
fn going_round_a_ring_of_recursive_types_reaches_a_fixed_point() {
    for seed in 0..300 {
        let mut types = Types::default();
        let mut random = Rng::with_seed(seed);
        let mut ring = random_recursive_types(&mut types, &mut random, false);
        ring.push(ring[0]);
        for variant in VARIANTS {
            let mut composer = composer(&types, variant);
            let lap = chain(&mut composer, &ring);
            let laps = (0..6).fold(lap, |laps, _| composer.compose(laps, lap));
            assert_eq!(composer.compose(laps, lap), laps, "seed {seed}, {variant:?}");
            let unlabelled = composer.unlabelled(laps);
            assert!(size(&composer, unlabelled) <= size(&composer, laps));
        }
    }
}

#[test]
fn an_eager_failure_in_a_cycle_blames_the_nearest() {
    let mut types = Types::default();
    let [ints, bools] = [TypeId::INT, TypeId::BOOL].map(|result| {
        let id = types.reserve();
        types.define(id, Type::Function(Signature { parameters: [id].into(), result }));
        id
    });
    let mut composer = composer(&types, (BlameMode::D, true));
    let composed = chain(&mut composer, &[ints, TypeId::ANY, bools]);
    let Last::Fail(label) = composer.get(composed).last else { panic!("it does not fail") };
    // The whole blames its domain first. That lies on the cycle, and its own result is nearest.
    assert_eq!((label.site(), label.side), (Some(LabelId(1)), Side::Context));
}

#[test]
fn deep_types_take_linear_space_and_little_stack() {
    const DEPTH: usize = 3000;
    let check = || {
        let mut types = Types::default();
        let [typed, untyped] = [TypeId::INT, TypeId::ANY]
            .map(|element| (0..DEPTH).fold(element, |element, _| types.intern(Type::Array(element))));
        for variant in VARIANTS {
            let mut composer = composer(&types, variant);
            let composed = chain(&mut composer, &[typed, untyped, TypeId::ANY, typed, untyped]);
            let unlabelled = composer.unlabelled(composed);
            assert!((DEPTH..8 * DEPTH).contains(&size(&composer, unlabelled)), "{variant:?}");
        }
    };
    std::thread::Builder::new().stack_size(96 << 10).spawn(check).unwrap().join().unwrap();
}
