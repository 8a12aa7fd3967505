//! What programs with enums and collections do most needs no helper.

use super::compiled;

#[test]
fn a_known_case_is_compared_part_by_part() {
    needs_jit!();
    let code = compiled(
        "enum Token { Number(value: int), Name(text: string), End }
         fn work(tokens: [Token]): int {
             let found = 0;
             for i in 0..400 { if tokens[i & 1] == Token.Number(i) { found += 1; } }
             found
         }",
        "work([Token.Number(2), Token.Name(\"x\")])",
    );
    code.loops().has(1, "LoadField");
}

#[test]
fn a_short_array_of_any_length_is_allocated_in_line() {
    needs_jit!();
    let work = "fn work(rows: [[float]]): unit { for i in 0..400 { rows[0] = new [float](i & 7, 0.5); } }";
    compiled(work, "work([[0.5]])").loops().has(1, "AllocateFilled");
}
