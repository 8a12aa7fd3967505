//! Values whose wrappers are known but for their labels. The payload and the labels go separate ways, so that no use
//! of the value waits for its labels, and they are only worked out if it is kept.

use super::casts::Owner;
use super::guards::Case;
use super::{Builder, MOST_WORK};
use crate::ir::{BlockId, NodeId, Op, Type};
use kafkavm_runtime::{Cast, Derivation, Relabelling, Tag};

impl Builder<'_> {
    /// A cast that is known to give a value of this case a wrapper of that `shape`.
    pub(super) fn relabel(
        &mut self,
        value: NodeId,
        case: Case,
        cast: Cast,
        owner: Option<Owner>,
        shape: Tag,
    ) -> NodeId {
        let mut inputs = Vec::new();
        let mut shapes = Vec::new();
        let mut derivation_of = |builder: &mut Self, node, case: Option<Case>| match case {
            Some(Case { tag, exact: true, .. }) => Derivation::Fixed(tag),
            _ => {
                inputs.push(builder.emit(Op::LabelsOf, Type::Labels, &[node]));
                shapes.push(case.map(|case| case.tag.shape()));
                Derivation::Source(inputs.len() - 1)
            }
        };
        let before = derivation_of(self, value, Some(case));
        let derivation = match owner {
            Some((wrapper, cast)) => {
                let case = self.known_case(wrapper).filter(|case| !case.exact);
                Derivation::Crossing([before, derivation_of(self, wrapper, case)].into(), cast)
            }
            None => Derivation::Cast(before.into(), cast),
        };
        let Some(id) = self.planner.intern_relabelling(Relabelling::new(derivation, shapes, shape)) else {
            // The unit is given up, so any value will do until the builder notices.
            self.work += MOST_WORK;
            return value;
        };
        let labels = self.emit(Op::Relabel(id), Type::Labels, &inputs);
        let payload = self.payload(value, case.tag);
        self.graph.wrapped(shape, payload, labels)
    }

    /// Where all the values have wrappers of one shape, so has their phi.
    pub(super) fn merge_wrappers(&mut self, block: BlockId, values: &[NodeId]) -> Option<NodeId> {
        let graph = &mut self.graph;
        let shape = graph.wrapper_shape(values[0])?;
        values.iter().all(|&value| graph.wrapper_shape(value) == Some(shape)).then_some(())?;
        let [payload, labels] = [(Op::Unbox { wrapped: true }, Type::Pointer), (Op::LabelsOf, Type::Labels)]
            .map(|(op, ty)| {
                let part =
                    |&value: &NodeId| graph.simplify(op, ty, &[value]).expect("it is made of those two");
                let parts: Vec<_> = values.iter().map(part).collect();
                if parts.iter().all(|&part| part == parts[0]) {
                    parts[0]
                } else {
                    graph.add_phi(block, ty, &parts)
                }
            });
        Some(graph.wrapped(shape, payload, labels))
    }
}
