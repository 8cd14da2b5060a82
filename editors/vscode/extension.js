// Starts `kbl lsp` for the open models.
const { existsSync } = require("node:fs");
const { join } = require("node:path");
const { window, workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

// An editor seldom has the PATH of the terminal in which a virtual environment was activated.
function findCommand() {
  const inVenv = process.platform === "win32" ? ".venv/Scripts/kbl.exe" : ".venv/bin/kbl";
  const beside = (workspace.workspaceFolders ?? []).map(({ uri }) => join(uri.fsPath, inVenv));
  return workspace.getConfiguration("kbl").get("path") || beside.find(existsSync) || "kbl";
}

exports.activate = (context) => {
  const server = { command: findCommand(), args: ["lsp"] };
  // A model is checked again when one of its data files changes.
  const dataFiles = workspace.createFileSystemWatcher("**/*.{csv,tsv,txt,json,xlsx}");
  context.subscriptions.push(dataFiles);
  client = new LanguageClient("kbl", "kbl", server, {
    documentSelector: [
      { language: "kbl", scheme: "file" },
      { language: "kbl", scheme: "untitled" },
    ],
    synchronize: { fileEvents: dataFiles },
  });
  return client.start().catch(() => {
    window.showErrorMessage(
      `"${server.command} lsp" did not start. Install kbl with its extra "lsp", ` +
        "give its path in the setting kbl.path, and reload the window.",
    );
  });
};

exports.deactivate = () => (client?.isRunning() ? client.stop() : undefined);
