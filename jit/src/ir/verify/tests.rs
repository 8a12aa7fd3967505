//! Breaks a valid graph in each of the ways that the verifier must notice.

use crate::ir::{End, FrameInfo, Graph, NodeId, Op, Type};
use kafkavm_bytecode::{FunctionId, Register};
use kafkavm_runtime::native::ExitReason;
use kafkavm_runtime::{Slot, Tag};

/// `fn (array, index) { array[index] = array[index] }`
struct Sample {
    graph: Graph,
    index: NodeId,
    state: NodeId,
    guard: NodeId,
    load: NodeId,
}

fn sample() -> Sample {
    let mut graph = Graph { parameters: vec![Slot::Pointer, Slot::Int], ..Graph::default() };
    let block = graph.add_block();
    graph.order.push(block);
    let array = graph.append(block, Op::Parameter(0), Type::Pointer, &[]);
    let index = graph.append(block, Op::Parameter(1), Type::Word, &[]);
    let place = Some((FunctionId(0), 0));
    graph.frames.push(FrameInfo {
        has_parent: false,
        waiting: Vec::new(),
        slot: Slot::Int,
        place,
        registers: vec![Register(0)],
    });
    let viewed = graph.view(array);
    let state = graph.add(Op::State(0), Type::Void, &[viewed]);
    let checkpoint = graph.append(block, Op::Checkpoint(ExitReason::Guess), Type::Void, &[state]);
    let length = graph.append(block, Op::Length, Type::Word, &[array]);
    let in_bounds = graph.append(block, Op::Below, Type::Word, &[index, length]);
    let guard = graph.append(block, Op::Guard(true), Type::Void, &[in_bounds, checkpoint]);
    let guarded = graph.append(block, Op::Guarded, Type::Word, &[index, guard]);
    let load = graph.append(block, Op::LoadItem(Slot::Int), Type::Word, &[array, guarded]);
    graph.append(block, Op::StoreItem(Slot::Int), Type::Void, &[array, guarded, load]);
    graph.end_block(block, End::Return(load, Slot::Int));
    Sample { graph, index, state, guard, load }
}

#[track_caller]
fn assert_noticed(fault: &str, damage: impl FnOnce(&mut Sample)) {
    let mut sample = sample();
    assert_eq!(sample.graph.verify(), Ok(()));
    damage(&mut sample);
    let found = sample.graph.verify().unwrap_err();
    assert!(found.contains(fault), "{found}");
}

#[test]
fn a_load_cannot_rise_above_its_guard() {
    assert_noticed("does not dominate", |it| it.graph.blocks.items_mut()[0].body[5..8].rotate_right(1));
    assert_noticed("names no guard", |it| it.graph.nodes[it.load].inputs[1] = it.index);
    assert_noticed("tests something else", |it| it.graph.nodes[it.guard].op = Op::Guard(false));
}

#[test]
fn inputs_and_results_have_their_types() {
    assert_noticed("do not suit", |it| it.graph.nodes[it.load].inputs[0] = it.state);
    assert_noticed("not held in its slot", |it| {
        it.graph.blocks.items_mut()[0].end = End::Return(it.load, Slot::Any)
    });
}

#[test]
fn a_checkpoint_is_whole_and_no_effect_follows_it() {
    assert_noticed("do not suit", |it| it.graph.frames[0].registers.push(Register(1)));
    assert_noticed("virtual object", |it| {
        let object = it.graph.add(Op::VirtualObject(Tag::HOST), Type::Pointer, &[]);
        it.graph.nodes[it.state].inputs[0] = it.graph.view(object);
    });
    assert_noticed("an effect follows", |it| {
        let inputs = it.graph[it.guard].inputs.clone();
        it.graph.append(it.graph.order[0], Op::Guard(true), Type::Void, &inputs);
    });
}

#[test]
fn edges_go_both_ways() {
    assert_noticed("does not list it", |it| {
        it.graph.blocks.items_mut()[0].end = End::Jump(it.graph.add_block())
    });
}
