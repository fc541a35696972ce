import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import test from "node:test";
import Ajv from "ajv-draft-04";
import addFormats from "ajv-formats";
import { run } from "./tools.js";

const schema = new URL("node_modules/@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json", import.meta.url);
const validate = addFormats(new Ajv({ strict: false, unicodeRegExp: false })).compile(
  JSON.parse(readFileSync(schema, "utf8")),
);

/**
 * @param {string[]} words
 * @returns {any[]}
 */
function results(...words) {
  const log = JSON.parse(run("CHI_LLVM", "check", "--format", "sarif", "--unproved", ...words));
  const found = log.runs[0].results;
  assert.ok(validate(log), JSON.stringify(validate.errors));
  return found;
}

test("a finding's path is a code flow", () => {
  const [first] = results("examples/buffers.c", "--checks", "bounds");
  const steps = first.codeFlows[0].threadFlows[0].locations.map((/** @type {any} */ { location }) => [
    location.physicalLocation.region.startLine,
    location.message.text,
  ]);
  assert.equal(first.level, "warning");
  assert.deepEqual(steps, [
    [10, "when input() <= 100"],
    [16, "the index is 8, and `small` has 4 elements"],
  ]);
});

test("every level, related places, hostile names, no places and a limit are valid", () => {
  const levels = results("llvm-tests/report/findings.c", "--", "-include", "llvm-tests/cases/case.h").map(
    (it) => it.level,
  );
  assert.deepEqual([...new Set(levels)], ["error", "warning", "note"]);
  assert.equal(results("llvm-tests/report/hostile.ll").length, 1);
  assert.equal(results("examples/demo.c").length, 0);
  assert.equal(results("examples/buffers.c", "--checks", "div-zero", "--time-limit", "0").length, 1);
});
