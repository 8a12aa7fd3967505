use super::*;
use crate::heap::HeapOptions;

/// Nothing collects here, so its bytes are all that was ever allocated.
fn heap() -> Heap {
    Heap::new(HeapOptions { max_bytes: 1 << 30, short_pauses: false, stress: false, fail_at: None }, 0)
        .unwrap()
}

fn text(heap: &mut Heap, bytes: &[u8]) -> Text {
    heap.new_string(&[bytes]).unwrap().as_text().unwrap()
}

fn bytes_of(text: Text) -> Vec<u8> {
    let mut bytes = Vec::new();
    text.append_to(&mut bytes, usize::MAX);
    bytes
}

#[test]
fn strings_of_every_form_agree_with_vectors() {
    for seed in 0..20 {
        let mut heap = heap();
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut pool = vec![(text(&mut heap, b""), Vec::new()); 8];
        for _ in 0..1500 {
            let (left, left_bytes) = pool[rng.usize(..pool.len())].clone();
            let (mut right, mut right_bytes) = pool[rng.usize(..pool.len())].clone();
            assert_eq!(
                (left.cmp(&right), left == right),
                (left_bytes.cmp(&right_bytes), left_bytes == right_bytes)
            );
            if left.length().min(right.length()) <= Text::WHOLE_IN_KEY {
                assert_eq!(left.key().cmp(&right.key()), left_bytes.cmp(&right_bytes));
            }
            if rng.bool() || left.length() + right.length() > 30_000 {
                let length = [rng.usize(..10), rng.usize(250..260), rng.usize(..700)][rng.usize(..3)];
                right_bytes = (0..length).map(|_| rng.u8(..2)).collect();
                right = text(&mut heap, &right_bytes);
            }
            let start = rng.usize(..=left.length()) >> rng.usize(..12);
            let end = left.length() - (rng.usize(..=left.length() - start) >> rng.usize(..12));
            let (made, bytes) = match rng.u8(..6) {
                0 | 1 => (heap.concatenate(left, right), [left_bytes, right_bytes].concat()),
                2 | 3 => (heap.concatenate(right, left), [right_bytes, left_bytes].concat()),
                _ => (heap.substring(left, start..end), left_bytes[start..end].to_vec()),
            };
            let made = made.unwrap();
            let index = rng.usize(..=bytes.len());
            if rng.u8(..20) == 0 {
                heap.flatten(&right).unwrap();
            }
            assert_eq!((bytes_of(made), made.byte(index)), (bytes.clone(), bytes.get(index).copied()));
            assert_eq!(made.head(), text(&mut heap, &bytes).head());
            pool[rng.usize(..8)] = (made, bytes);
        }
    }
}

#[test]
fn ropes_stay_balanced() {
    let mut heap = heap();
    let mut rng = fastrand::Rng::with_seed(1);
    let piece = text(&mut heap, &[7; 600]);
    let [mut appended, mut prepended, mut inserted] = [piece; 3];
    for _ in 0..4000 {
        appended = heap.concatenate(appended, piece).unwrap();
        prepended = heap.concatenate(piece, prepended).unwrap();
        let at = rng.usize(1..inserted.length());
        let [before, after] = [0..at, at..inserted.length()].map(|range| heap.cut(inserted, range).unwrap());
        inserted =
            [piece, after].into_iter().fold(before, |whole, part| heap.concatenate(whole, part).unwrap());
    }
    for rope in [appended, prepended, inserted] {
        assert!((12..=19).contains(&height(rope)), "{}", height(rope));
    }
}

#[test]
fn a_rope_is_flattened_once_its_reads_have_paid() {
    let mut heap = heap();
    let half = text(&mut heap, &[7; 50 * BYTES_PER_WALK]);
    let rope = heap.concatenate(half, half).unwrap();
    let is_flat_after_a_read = |_: &usize| {
        heap.count_walk(rope);
        rope.flat().is_some()
    };
    assert_eq!((0..200).find(is_flat_after_a_read), Some(100));
}

#[test]
fn comparing_skips_what_two_ropes_share() {
    let mut heap =
        Heap::new(HeapOptions { max_bytes: 1 << 60, short_pauses: false, stress: false, fail_at: None }, 0)
            .unwrap();
    // It has 2^45 leaves, which no comparison could visit.
    let piece = text(&mut heap, &[7; 600]);
    let prefix = (0..45).fold(piece, |half, _| heap.concatenate(half, half).unwrap());
    let [first, second] = [&[1][..], &[2; 700]].map(|ending| {
        let ending = text(&mut heap, ending);
        heap.concatenate(prefix, ending).unwrap()
    });
    assert!(prefix < first && first < second);
}
