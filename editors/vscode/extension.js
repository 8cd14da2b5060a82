// Starts `kbl lsp` for the open models.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = (context) => {
  const server = { command: workspace.getConfiguration("kbl").get("path"), args: ["lsp"] };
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
  return client.start();
};

exports.deactivate = () => client?.stop();
