// The twin of compare-characters.kf.
/** @param {string} c */
const isDigit = (c) => c >= "0" && c <= "9";
/** @param {string} c */
const isLetter = (c) => (c >= "a" && c <= "z") || (c >= "A" && c <= "Z");
let text = "";
for (let i = 0; i < 20000; i++) text += "Item" + i + " = value; ";
let sum = 0;
for (let r = 0; r < 50; r++) {
  for (let i = 0; i < text.length; i++) {
    const c = text.slice(i, i + 1);
    if (isDigit(c)) sum += 1;
    else if (isLetter(c)) sum += 2;
  }
}
console.log(sum);
