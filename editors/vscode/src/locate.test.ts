import { equal } from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { after, test } from "node:test";

import { locate } from "./locate";

const root = mkdtempSync(join(tmpdir(), "fixturecheck-"));
after(() => rmSync(root, { recursive: true }));

function program(name: string): string {
  const path = join(root, process.platform === "win32" ? `${name}.exe` : name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, "");
  return path;
}

const bare = program("bare/bin/python");
const python = program("full/bin/python");
const installed = program("full/bin/fixturecheck");
const tool = program("tools/fixturecheck");
const searchPath = [join(root, "missing"), dirname(tool)].join(delimiter);

test("the first environment that has the command comes before the search path", () => {
  equal(locate([bare, python], searchPath), installed);
});

test("an environment may be named by its folder", () => {
  equal(locate([join(root, "full")], ""), installed);
});

test("scripts may lie below the interpreter", () => {
  const script = program("conda/Scripts/fixturecheck");
  equal(locate([program("conda/python")], ""), script);
});

test("the search path is the last resort", () => {
  equal(locate([bare], searchPath), tool);
  equal(locate([bare], ""), undefined);
});
