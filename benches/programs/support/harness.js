// Runs a JavaScript twin several times in one process: node harness.js TWIN.js SIZE RUNS STATS.json
// It prints the first run's output and writes each run's seconds, as `kafkavm run --repeat --stats` does.
import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [twin, sizeText, runsText, statsPath] = process.argv.slice(2);
const size = Number(sizeText);
const count = Number(runsText);
if (!statsPath || !Number.isInteger(size) || !Number.isInteger(count) || count < 1) {
  console.error("usage: node harness.js TWIN.js SIZE RUNS STATS.json");
  process.exit(2);
}

/** @type {{ run: (size: number) => string }} */
const { run } = await import(pathToFileURL(twin).href);
const outputs = new Set();
const runs = [];
for (let i = 0; i < count; i++) {
  const start = performance.now();
  const output = run(size);
  runs.push({ seconds: (performance.now() - start) / 1000 });
  outputs.add(output);
}
if (outputs.size > 1) throw new Error("the runs' outputs differ");
console.log(...outputs);
writeFileSync(statsPath, JSON.stringify({ runs }));
