//! Tarjan's strongly connected components, without recursion.

use super::{Edge, Node};

const UNSEEN: usize = 0;
const FINISHED: usize = usize::MAX;

/// Each component comes after all those that it points into.
pub fn parts_first<Shape, Id: Copy>(graph: &[Node<Shape, Id>]) -> Vec<Vec<usize>> {
    // For an open node, the least height on `open` that it is known to reach, counting from 1.
    let mut reach = vec![UNSEEN; graph.len()];
    let mut components = Vec::new();
    let mut open = Vec::new();
    let mut path = Vec::new();
    for root in 0..graph.len() {
        if reach[root] == UNSEEN {
            path.push((root, 0, 0));
        }
        while let Some((node, height, next)) = path.last_mut() {
            let node = *node;
            if reach[node] == UNSEEN {
                open.push(node);
                (*height, reach[node]) = (open.len(), open.len());
            }
            match graph[node].edges.get(*next) {
                Some(&Edge::Node(to)) if reach[to] == UNSEEN => path.push((to, 0, 0)),
                Some(&edge) => {
                    *next += 1;
                    if let Edge::Node(to) = edge {
                        reach[node] = reach[node].min(reach[to]);
                    }
                }
                None => {
                    if reach[node] == *height {
                        let members = open.split_off(*height - 1);
                        members.iter().for_each(|&member| reach[member] = FINISHED);
                        components.push(members);
                    }
                    path.pop();
                }
            }
        }
    }
    components
}
