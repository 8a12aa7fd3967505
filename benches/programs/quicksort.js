// The twin of quicksort.kf.
import { Random } from "./support/random.js";

/** @param {number} count */
function randomNumbers(count) {
  const random = new Random(42);
  const numbers = new Int32Array(count);
  for (let i = 0; i < count; i++) numbers[i] = random.below(1000000);
  return numbers;
}

/** @param {Int32Array} numbers @param {number} i @param {number} j */
function swap(numbers, i, j) {
  const held = numbers[i];
  numbers[i] = numbers[j];
  numbers[j] = held;
}

/** @param {Int32Array} numbers @param {number} first @param {number} last */
function partition(numbers, first, last) {
  const pivot = numbers[(first + last) >> 1];
  for (let i = first, j = last; ; i++, j--) {
    while (numbers[i] < pivot) i++;
    while (numbers[j] > pivot) j--;
    if (i >= j) return j;
    swap(numbers, i, j);
  }
}

/** @param {Int32Array} numbers @param {number} first @param {number} last */
function sort(numbers, first, last) {
  if (first < last) {
    const split = partition(numbers, first, last);
    sort(numbers, first, split);
    sort(numbers, split + 1, last);
  }
}

/** @param {Int32Array} numbers */
function checksum(numbers) {
  let sum = 0;
  for (let i = 0; i < numbers.length; i++) sum = (sum + numbers[i]) & 0xfffffff;
  return sum;
}

/** @param {number} size */
export function run(size) {
  const numbers = randomNumbers(size);
  const sum = checksum(numbers);
  sort(numbers, 0, size - 1);
  for (let i = 1; i < size; i++) {
    if (numbers[i - 1] > numbers[i]) throw new Error("the numbers are out of order");
  }
  if (checksum(numbers) !== sum) throw new Error("the numbers changed");
  return `median ${numbers[size >> 1]}, checksum ${sum}`;
}
