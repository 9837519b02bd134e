import { statSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";

const COMMAND = process.platform === "win32" ? "fixturecheck.exe" : "fixturecheck";

/** The command of the first environment that has it, or else the one on the search path. */
export function locate(pythons: string[], searchPath: string): string | undefined {
  const directories = [...pythons.flatMap(scriptDirectories), ...searchPath.split(delimiter)];
  return directories
    .filter((directory) => directory !== "")
    .map((directory) => join(directory, COMMAND))
    .find(isFile);
}

/** `python` is an interpreter or an environment. Conda on Windows keeps scripts apart from it. */
function scriptDirectories(python: string): string[] {
  const home = isFile(python) ? dirname(python) : python;
  return [home, join(home, "bin"), join(home, "Scripts")];
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
