import { type Event, extensions, type Uri } from "vscode";

/** The part of the Python extension's API that tells which environment is selected. */
export interface Environments {
  getActiveEnvironmentPath(resource?: Uri): { path: string };
  onDidChangeActiveEnvironmentPath: Event<unknown>;
}

/** Nothing if the Python extension is missing or fails to start. */
export async function pythonEnvironments(): Promise<Environments | undefined> {
  const python = extensions.getExtension<{ environments?: Environments }>("ms-python.python");
  try {
    return (await python?.activate())?.environments;
  } catch {
    return undefined;
  }
}
