import { isAbsolute, resolve } from "node:path";

import { commands, type ExtensionContext, type Uri, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

import { locate } from "./locate";
import { type Environments, pythonEnvironments } from "./python";

const NAME = "fixturecheck";

let client: LanguageClient | undefined;
/** Restarts take turns, so that no server is left running. */
let turn: Promise<unknown> = Promise.resolve();

export async function activate(context: ExtensionContext): Promise<void> {
  const environments = await pythonEnvironments();
  const outputChannel = window.createOutputChannel(NAME, { log: true });
  const start = async () => {
    await stop();
    const folders = (workspace.workspaceFolders ?? []).map((folder) => folder.uri);
    const python = (folder?: Uri) => pathSetting("python", folder) ?? selected(environments, folder);
    const pythons = [...folders, undefined].flatMap((folder) => python(folder) ?? []);
    const command = pathSetting("path", folders[0]) ?? locate(pythons, process.env.PATH ?? "");
    if (command === undefined) {
      throw new Error("install it in the selected Python environment, or set fixturecheck.path");
    }
    const initializationOptions = {
      python: python(),
      folders: Object.fromEntries(folders.map((it) => [it.toString(), { python: python(it) }])),
    };
    const documentSelector = [{ scheme: "file", language: "python" }];
    const options = { documentSelector, initializationOptions, outputChannel };
    client = new LanguageClient(NAME, NAME, { command, args: ["server"] }, options);
    await client.start();
  };
  const restart = () => (turn = turn.then(start).catch(complain));

  context.subscriptions.push(
    outputChannel,
    commands.registerCommand(`${NAME}.restart`, restart),
    workspace.onDidChangeWorkspaceFolders(restart),
    workspace.onDidChangeConfiguration((event) => event.affectsConfiguration(NAME) && restart()),
    ...(environments ? [environments.onDidChangeActiveEnvironmentPath(restart)] : []),
  );
  await restart();
}

export function deactivate(): Promise<void> {
  return turn.then(stop);
}

async function stop(): Promise<void> {
  const stopping = client;
  client = undefined;
  // A server that has already gone must not keep the next one from starting.
  await stopping?.dispose().catch(() => undefined);
}

function complain(error: unknown): void {
  const reason = error instanceof Error ? error.message : String(error);
  void window.showWarningMessage(`Cannot start fixturecheck: ${reason}.`);
}

/** With nothing selected, the Python extension answers with the bare word `python`. */
function selected(environments: Environments | undefined, folder?: Uri): string | undefined {
  const path = environments?.getActiveEnvironmentPath(folder).path;
  return path !== undefined && isAbsolute(path) ? path : undefined;
}

/** A path starts at the folder. A bare word stays as it is, since it may name a command. */
function pathSetting(key: string, folder?: Uri): string | undefined {
  const value = workspace.getConfiguration(NAME, folder).get<string>(key) || undefined;
  return value && folder && /[\\/]/.test(value) ? resolve(folder.fsPath, value) : value;
}
