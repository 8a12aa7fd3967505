//! Times the composition of a higher-order function's cast to `any` with its cast back.

use std::hint::black_box;

use criterion::{BatchSize, Criterion};
use kafkavm_bytecode::{BlameMode, LabelId, TypeId, Types};
use kafkavm_runtime::coercion::{CoercionId, Composer, Label};
use kafkavm_runtime::{CastPolicy, Enforcement};

/// The two casts, in a composer that has not yet composed them.
fn round_trip() -> (Composer, CoercionId, CoercionId) {
    let mut types = Types::default();
    let ty = (0..4).fold(TypeId::INT, |inner, _| types.function([inner, TypeId::BOOL], inner));
    let mut composer = Composer::new(types, CastPolicy::new(Enforcement::LazyCoercions, BlameMode::Ud));
    let out = composer.coercion(ty, TypeId::ANY, Label::new(LabelId(0)));
    let back = composer.coercion(TypeId::ANY, ty, Label::new(LabelId(1)));
    (composer, out, back)
}

pub fn measure(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("composing");
    group.bench_function("memoized", |bencher| {
        let (mut composer, out, back) = round_trip();
        composer.compose(out, back);
        bencher.iter(|| composer.compose(black_box(out), black_box(back)));
    });
    group.bench_function("fresh", |bencher| {
        bencher.iter_batched_ref(
            round_trip,
            |(composer, out, back)| composer.compose(*out, *back),
            BatchSize::LargeInput,
        );
    });
}
