// The twin of replace-all.kf.
/** @param {string} text @param {string} wanted @param {number} from */
function indexOf(text, wanted, from) {
  for (let i = from; i <= text.length - wanted.length; i++) {
    if (text.slice(i, i + wanted.length) === wanted) return i;
  }
  return -1;
}
/** @param {string} text @param {string} old @param {string} fresh */
function replaceAll(text, old, fresh) {
  let out = "";
  let from = 0;
  for (let at = indexOf(text, old, 0); at >= 0; at = indexOf(text, old, from)) {
    out += text.slice(from, at) + fresh;
    from = at + old.length;
  }
  return out + text.slice(from);
}
let template = "";
for (let i = 0; i < 100; i++) template += "<li>Dear {{name}}, your order {{order_reference}} has left & is on its way.</li>\n";
let sum = 0;
for (let order = 0; order < 600; order++) {
  const page = replaceAll(replaceAll(template, "{{name}}", "Customer " + order), "{{order_reference}}", String(order * 37));
  sum += replaceAll(page, "&", "&amp;").length;
}
console.log(sum);
