//! Keeps the order of an object's latest roles from multiplying its wrapper classes.
//!
//! A *trip* is a cast from `any` to a type that the object has had before, and the cast back. The first cast to that
//! type checks all that comes out of the object, so a trip can only catch what goes in. At each place where something
//! does, the outermost trip that wants a type there hides the others that want the same.

use super::Layer;
use kafkavm_bytecode::{Kind, MethodType, TypeId, Types};
use smallvec::SmallVec;

/// A set of trips, with the outermost as bit 0.
type Trips = u64;
/// What each trip casts one value to, or `any`.
type Targets = SmallVec<[TypeId; 16]>;

/// Results that differ in more ways than this are not followed, and the trips stay as they are.
const MOST_RESULTS: usize = 64;

struct Order {
    /// Those that can catch a fault.
    needed: Trips,
    /// For each, those that must stay outside it.
    inside_of: [Trips; Trips::BITS as usize],
}

/// Drops the trips at the end that can catch nothing, and sorts the rest as far as blame allows. The outermost stays.
/// A cast to `any` must give every method a signature.
pub(super) fn tidied(types: &Types, layers: &[Layer]) -> Option<Vec<Layer>> {
    let mut rest = layers;
    let mut targets = Targets::new();
    while let [before @ .., role, back] = rest
        && targets.len() < Trips::BITS as usize
        && back.target == TypeId::ANY
        && types.kind(role.target) == Some(Kind::Object)
        && before.last().is_some_and(|layer| layer.target == TypeId::ANY)
        && before.iter().any(|layer| layer.target == role.target)
    {
        targets.push(role.target);
        rest = before;
    }
    if targets.len() < 2 {
        return None;
    }
    let Order { needed: mut left, inside_of } = Order::of(types, &targets)?;
    let mut tidy = rest.to_vec();
    while left != 0 {
        let is_free = |&trip: &usize| left >> trip & 1 == 1 && left & inside_of[trip] == 0;
        let next = (0..targets.len()).filter(is_free).min_by_key(|&trip| (trip != 0, targets[trip].0))?;
        left &= !(1 << next);
        let end = layers.len() - 2 * next;
        tidy.extend_from_slice(&[layers[end - 1], layers[end - 2]]);
    }
    tidy[rest.len()..].reverse();
    Some(tidy)
}

impl Order {
    /// Visits the object, then the objects that its methods return, and so on.
    fn of(types: &Types, targets: &[TypeId]) -> Option<Order> {
        let mut order = Order { needed: 1, inside_of: [0; Trips::BITS as usize] };
        let mut objects = targets.to_vec();
        for visited in 0..MOST_RESULTS {
            let Some(object) = objects.chunks(targets.len()).nth(visited).map(Targets::from_slice) else {
                return Some(order);
            };
            for (trip, &ty) in object.iter().enumerate() {
                for method in types.methods(ty) {
                    let named = |ty| MethodType::named(types.methods(ty), method.name);
                    if named(ty).len() > 1 {
                        return None;
                    } else if object[..trip].iter().any(|&outer| !named(outer).is_empty()) {
                        continue;
                    }
                    // A result comes after the parameters. Methods that differ in arity have failed their first casts.
                    let arity = types.signature(method.signature)?.parameters.len();
                    for operand in 0..=arity {
                        let wanted = |&ty| {
                            let signature = types.signature(named(ty).first()?.signature)?;
                            Some(signature.parameters.get(operand).copied().unwrap_or(signature.result))
                        };
                        let mut place: Targets =
                            object.iter().map(|ty| wanted(ty).unwrap_or(TypeId::ANY)).collect();
                        if operand < arity {
                            order.note(&place, |_| true);
                            continue;
                        }
                        let is_object = |ty| types.kind(ty) == Some(Kind::Object);
                        order.note(&place, |ty| !ty.is_primitive() && !is_object(ty));
                        place.iter_mut().filter(|ty| !is_object(**ty)).for_each(|ty| *ty = TypeId::ANY);
                        if !objects.chunks(place.len()).any(|seen| seen == &place[..]) {
                            objects.extend_from_slice(&place);
                        }
                    }
                }
            }
        }
        None
    }

    fn note(&mut self, place: &[TypeId], lets_values_in: impl Fn(TypeId) -> bool) {
        let mut catching: Trips = 0;
        for (trip, &ty) in place.iter().enumerate() {
            if ty == TypeId::ANY || !lets_values_in(ty) {
                continue;
            } else if let Some(outer) = place[..trip].iter().position(|&outer| outer == ty) {
                self.inside_of[trip] |= 1 << outer;
            } else {
                self.inside_of[trip] |= catching;
                catching |= 1 << trip;
            }
        }
        self.needed |= catching;
    }
}
