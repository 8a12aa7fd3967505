//! Subtyping against its definition, and the number of pairs that it compares.

use kafkavm_bytecode::{MethodType, Subtyping, Type, TypeId, Types};

/// For each method of a class: its name, and the classes that it takes and gives.
type Class = Vec<(u8, usize, usize)>;

fn table(classes: &[Class]) -> (Types, Vec<TypeId>) {
    let mut types = Types::default();
    let class_name = types.name("C");
    let ids: Vec<_> = classes.iter().map(|_| types.reserve()).collect();
    for (class, &id) in classes.iter().zip(&ids) {
        let method = |&(name, takes, gives): &(u8, usize, usize)| MethodType {
            name: types.name(&format!("m{name}")),
            signature: types.function([ids[takes]], ids[gives]),
        };
        let methods = class.iter().map(method).collect();
        types.define(id, Type::Class { name: class_name, methods });
    }
    (types, ids)
}

/// The largest relation that the rule allows.
fn by_definition(classes: &[Class]) -> Vec<Vec<bool>> {
    let mut below = vec![vec![true; classes.len()]; classes.len()];
    loop {
        let offers = |has: &Class, &(name, takes, gives): &(u8, usize, usize)| {
            has.iter().any(|own| own.0 == name && below[takes][own.1] && below[own.2][gives])
        };
        let row = |has| classes.iter().map(|wants| wants.iter().all(|method| offers(has, method))).collect();
        let next: Vec<Vec<bool>> = classes.iter().map(row).collect();
        if next == below {
            return below;
        }
        below = next;
    }
}

#[test]
fn remembered_answers_agree_with_the_definition() {
    const CLASSES: usize = 7;
    let mut random = fastrand::Rng::with_seed(1);
    let mut answers = [0; 2];
    for _ in 0..1_500 {
        let mut class = |_| {
            let names = (0..2).filter(|_| random.u8(..8) > 0).collect::<Vec<_>>();
            names.into_iter().map(|name| (name, random.usize(..CLASSES), random.usize(..CLASSES))).collect()
        };
        let classes: Vec<Class> = (0..CLASSES).map(&mut class).collect();
        let ((types, ids), expected) = (table(&classes), by_definition(&classes));
        let mut subtyping = Subtyping::new(false);
        for _ in 0..40 {
            let source = random.usize(..CLASSES);
            let target = random.usize(..CLASSES);
            let holds = subtyping.holds(&types, ids[source], ids[target]);
            assert_eq!(holds, expected[source][target], "{source} and {target} in {classes:?}");
            answers[usize::from(holds)] += usize::from(source != target);
        }
    }
    assert!(answers.iter().all(|&count| count > 5_000), "{answers:?}");
}

#[test]
fn questions_about_rings_compare_each_pair_once() {
    const SIZE: usize = 1_000;
    // The first ring's classes are all equal. The other two rings differ from each other at their far end.
    let mut classes: Vec<Class> =
        (0..3 * SIZE).map(|at| vec![(0, 0, at / SIZE * SIZE + (at + 1) % SIZE)]).collect();
    classes[3 * SIZE - 1].push((1, 0, 0));
    let (types, ids) = table(&classes);
    let mut subtyping = Subtyping::limited(false, 10 * SIZE);
    for at in 0..SIZE {
        assert!(subtyping.equivalent(&types, ids[0], ids[at]));
        assert!(!subtyping.holds(&types, ids[SIZE + at], ids[2 * SIZE + at]));
    }
    assert!(!subtyping.gave_up());
}
