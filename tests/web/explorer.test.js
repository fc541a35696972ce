import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import test, { after } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { program, run, scratch } from "./tools.js";

const browser = await chromium.launch({ executablePath: program("CHROMIUM"), args: ["--disable-gpu"] });
const page = await browser.newPage({ viewport: { width: 1200, height: 1400 } });
after(() => browser.close());

/** @type {string[]} */
const complaints = [];
page.on("console", (message) => complaints.push(message.text()));
page.on("pageerror", (error) => complaints.push(String(error.stack)));
page.on("dialog", (dialog) => complaints.push(dialog.message()));
page.on("request", (request) => /^(file|data):/.test(request.url()) || complaints.push(request.url()));

let pages = 0;

/**
 * @param {string} command
 * @param {string[]} words
 */
async function open(command, ...words) {
  const file = join(scratch, `${++pages}.html`);
  run("CHI_LLVM", command, "--format", "html", "-o", file, ...words);
  await page.goto(pathToFileURL(file).href);
  await page.waitForSelector("#path:not(:empty)");
}

/** @param {string} selector */
function texts(selector) {
  return page.locator(selector).allTextContents();
}

/**
 * Each value on the page, after its line number.
 * @param {string} address
 */
function valuesAt(address) {
  return page.evaluate(async (hash) => {
    const drawn = new Promise((resolve) => addEventListener("state", resolve, { once: true }));
    location.hash = hash;
    await drawn;
    const lineOf = (/** @type {Element} */ value) => value.closest(".line")?.firstChild?.textContent;
    return [...document.querySelectorAll(".value")].map((value) => `${lineOf(value)} ${value.textContent}`);
  }, address);
}

test("narrowing gives the same values as the library's restrict", async () => {
  const [source, module] = [join(scratch, "nested.c"), join(scratch, "nested.ll")];
  writeFileSync(
    source,
    `int input(void);
     static int scale(int n, int by) {
       int factor = by;
       if (input()) factor = 1;
       return n * factor;
     }
     int main(void) {
       int a = 1, b = 10;
       if (input()) a = 2;
       switch (input()) { case 0: b = 20; break; case 1: b = 10 * a; break; }
       int c = input() ? a + b : a;
       int d = scale(2, 3) + a;
       return c + d + scale(5, 7);
     }`,
  );
  run("CHI_LLVM", "link", source, "-o", module);
  await open("check", module);
  const expected = run("CHI_PATHS", module)
    .trim()
    .split("\n")
    .map((line) => line.split("\t"));
  let compared = 0;
  for (const choice of new Set(expected.map(([func, , , , decision, arm]) => `${func} ${decision} ${arm}`))) {
    const [func, decision, arm] = choice.split(" ");
    const whole = await valuesAt(`function=${func}&all`);
    const narrowed = await valuesAt(`function=${func}&all&path=${decision.slice(1)}-${Number(arm) + 1}`);
    for (const [inFunc, line, name, term, ofDecision, onArm, restricted] of expected) {
      if (`${inFunc} ${ofDecision} ${onArm}` !== choice || !whole.includes(`${line} ${name} = ${term}`)) continue;
      assert.ok(
        narrowed.includes(`${line} ${name} = ${restricted}`),
        `${choice}: ${name} = ${restricted} in ${narrowed}`,
      );
      compared++;
    }
  }
  assert.ok(compared >= 40, `only ${compared} values were compared`);
});

test("a finding selects its path, and the address keeps it", async () => {
  await open("check", "examples/buffers.c");
  await page.locator(".entry", { hasText: "buffer[8]" }).click();
  for (const _ of ["chosen", "reloaded"]) {
    assert.deepEqual(await texts(".arm[aria-pressed=true]"), ["input() <= 100"]);
    assert.deepEqual(await texts(".dimmed .number"), ["11", "12", "13"]);
    assert.ok((await texts(".value.narrowed")).includes("buffer = &small[0]"));
    await page.reload();
    await page.waitForSelector(".line");
  }
  await page.keyboard.press("Escape");
  await page.keyboard.press("Escape");
  assert.deepEqual(await texts(".dimmed"), []);
});

test("a value opens its graph, and a call the context that it enters", async () => {
  await open("report", "examples/buffers.c");
  await page.locator(".value", { hasText: "length" }).first().click();
  assert.deepEqual(await texts(".graph .leaf"), ["4", "16"]);
  await page.locator(".graph .row", { hasText: "> 100" }).click();
  assert.deepEqual(await texts(".graph .leaf:not(.ruled-out)"), ["16"]);
  await page.keyboard.press("/");
  await page.keyboard.type("sha");
  await page.keyboard.press("Enter");
  assert.deepEqual(await texts("#function-name"), ["share"]);
  await open("report", "llvm-tests/cases/calls/per_call_site.c", "--", "-include", "llvm-tests/cases/case.h");
  await page.locator("button.call").nth(1).click();
  assert.deepEqual(await texts(".value"), ["x = 20", "return = 41"]);
});

test("findings with one cause are one entry, and their command has the page's assumptions", async () => {
  await open("check", "--whole-program", "llvm-tests/report/findings.c", "--", "-include", "llvm-tests/cases/case.h");
  assert.deepEqual(await texts(".entry small >> text=fill"), ["fill:11, and 1 more with this cause"]);
  assert.ok((await texts(".filter")).includes("null 2"));
  assert.deepEqual(await texts("#inspector .aside code"), [
    "chi-llvm explain --whole-program findings.c findings.c:25",
  ]);
});

test("a later round may be the one that leaves the loop", async () => {
  const source = join(scratch, "rounds.c");
  writeFileSync(
    source,
    `int input(void);
     int main(void) {
       int state = 1, last = 0;
       for (;;) {
         if (input() == 1) { last = state; break; }
         if (input() == 2) { last = 5; break; }
         state = 2;
       }
       return last;
     }`,
  );
  await open("report", source);
  await page.locator(".arm", { hasText: "input() == 1" }).click();
  await page.locator(".arm:not(.ruled-out)", { hasText: "a later round" }).click();
  assert.ok((await texts(".value")).includes("return = 2"));
  assert.deepEqual(await texts(".impossible"), []);
});

test("a limit is announced, for the page and for each function", async () => {
  await open("check", "examples/buffers.c");
  assert.ok(await page.locator("#coarsened").isHidden());
  await open("check", "examples/buffers.c", "--time-limit", "0");
  assert.ok(await page.locator("#coarsened").isVisible());
  assert.match((await texts("#losses li"))[0], /^Coarsened by the time limit/);
  assert.match((await texts("#sacrifice"))[0], /^coarsened by the time limit/);
});

test("a Rust program opens at its own main, and lists the standard library last", async () => {
  const source = join(scratch, "tiny.rs");
  writeFileSync(source, "fn main() {}\n");
  await open("report", source);
  assert.deepEqual(await texts("#function-name"), ["tiny::main"]);
  assert.equal((await texts(".entry code"))[0], "tiny::main");
});

test("hostile names and source stay text", async () => {
  await open("check", "llvm-tests/report/hostile.ll");
  assert.match((await texts("#function-name"))[0], /"<\/script>/);
  assert.match((await texts(".value"))[0], /^%<img src=x onerror=alert\(1\)>/);
  assert.equal(await page.locator("img").count(), 0);
  const [source, comment] = [join(scratch, "<img src=x>.c"), "/* </script><!-- <img src=x onerror=alert(1)> */"];
  writeFileSync(source, `int main(void) { ${comment} }\n`);
  await open("report", source);
  assert.deepEqual(await texts(".comment"), [comment]);
  assert.equal(await page.locator("img").count(), 0);
});

test("the console shows no error, and nothing is fetched", () => assert.deepEqual(complaints, []));
