// What the tests share. `scripts/test web` runs them, and names the programs.

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../..", import.meta.url));

export const scratch = mkdtempSync(join(tmpdir(), "chi-llvm-web-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));

/** @param {string} variable */
export function program(variable) {
  const path = process.env[variable];
  if (!path) throw new Error(`${variable} is not set: run these tests through \`scripts/test web\``);
  return path;
}

/**
 * The output of a program that ends with status 0 or 1.
 * @param {string} variable
 * @param {string[]} words
 */
export function run(variable, ...words) {
  const { status, stdout, stderr } = spawnSync(program(variable), words, { cwd: root, encoding: "utf8" });
  if (status !== 0 && status !== 1) throw new Error(`${words.join(" ")}: status ${status}\n${stderr}`);
  return stdout;
}
