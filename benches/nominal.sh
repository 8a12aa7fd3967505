#!/usr/bin/env bash
# Prints a copy of a benchmark program whose classes name the interfaces that they fit, for `--subtyping nominal`.
#
#     benches/nominal.sh PROGRAM
set -euo pipefail
program=${1:?usage: benches/nominal.sh PROGRAM}

# Each line has a program, what its declarations must say, and their names.
edits=$(while read -r name word ancestor descendants; do
    [[ $name != "$(basename "$program" .kf)" ]] || echo "s/^(class|interface) (${descendants// /|}) /&$word $ancestor /"
done <<'END'
ast_interp  implements Node        Num Var Add Mul Neg Less If Assign Block Repeat
cps_eval    implements Value       Number Procedure
deltablue   implements Constraint  Pin Link
deltablue   implements Relation    Equality Scaling
downcasts   implements Value       Number Pair
event_sim   implements Timed       Event Job
event_sim   implements Clock       Simulator
event_sim   implements Sink        Station
forth       implements Command     Primitive Operator Sequence Branch Loop
generics    implements Priced      Order
json        implements Value       Atom Text List Record
matmul      implements Grid        Matrix Transposed
morsecode   implements Encoder     Morse
morsecode   implements Metric      Levenshtein
raytrace    extends    Solid       Shape
raytrace    implements Shape       Sphere Floor
richards    implements Job         Idler Worker Handler Device
streams     implements Stream      Cons Counter
suffix_tree implements Text        Label
suffix_tree implements Tree        Node
synth       implements Signal      Lazy Buffer
tetris      implements Cell        Block
zombie      implements Point       Posn
zombie      implements Mover       Zombie
zombie      implements Horde       Nobody Crowd
END
)
sed -E "$edits" "$program"
