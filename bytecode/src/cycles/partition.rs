//! Finds the nodes that unfold to the same tree, by Hopcroft's partition refinement.
//!
//! No choice depends on how the nodes are numbered, so isomorphic graphs get the same class numbers.

use super::{Edge, Node};
use std::collections::{BTreeMap, BTreeSet};

/// The class of each node. Classes are numbered from 0, with no gaps.
pub fn classes<Shape: Ord, Id: Copy + Ord>(graph: &[Node<Shape, Id>]) -> Vec<usize> {
    let mut alike = BTreeMap::<_, BTreeSet<usize>>::new();
    let mut users = vec![Vec::new(); graph.len()];
    for (index, node) in graph.iter().enumerate() {
        let known: Vec<_> = node.edges.iter().map(|edge| edge.known()).collect();
        alike.entry((&node.shape, known)).or_default().insert(index);
        for (position, &edge) in node.edges.iter().enumerate() {
            if let Edge::Node(to) = edge {
                users[to].push((index, position));
            }
        }
    }
    let mut members: Vec<_> = alike.into_values().collect();
    let mut class_of = vec![0; graph.len()];
    for (class, nodes) in members.iter().enumerate() {
        nodes.iter().for_each(|&node| class_of[node] = class);
    }

    // Collecting would link another sort into the small library.
    let mut splitters = BTreeSet::new();
    splitters.extend(0..members.len());
    while let Some(splitter) = splitters.pop_last() {
        let mut uses: Vec<_> = members[splitter].iter().flat_map(|&node| &users[node]).copied().collect();
        uses.sort_unstable();
        // The nodes of each class, grouped by which of their edges enter the splitter.
        let mut groups = BTreeMap::<usize, BTreeMap<Vec<usize>, BTreeSet<usize>>>::new();
        for edges in uses.chunk_by(|left, right| left.0 == right.0) {
            let node = edges[0].0;
            let positions = edges.iter().map(|edge| edge.1).collect();
            groups.entry(class_of[node]).or_default().entry(positions).or_default().insert(node);
        }
        for (class, groups) in groups {
            let mut pieces = vec![class];
            for group in groups.into_values() {
                if group.len() < members[class].len() {
                    for &node in &group {
                        members[class].remove(&node);
                        class_of[node] = members.len();
                    }
                    pieces.push(members.len());
                    members.push(group);
                }
            }
            let largest = pieces.iter().copied().max_by_key(|&piece| members[piece].len());
            let implied = largest.filter(|_| !splitters.contains(&class));
            splitters.extend(pieces.into_iter().filter(|&piece| Some(piece) != implied));
        }
    }
    class_of
}
