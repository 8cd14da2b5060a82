"""How long an editor waits for `kbl lsp`, timed at a client over the real pipes."""

import asyncio
import re
import statistics
import time
from collections import defaultdict
from collections.abc import Awaitable
from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

from benchmarks.support import KBL, ROOT, heading, row, scratch

_CORPUS_MEGABYTES = 100


class _Editor:
    def __init__(self) -> None:
        self.client = LanguageClient("benchmark", "1")
        self.times: dict[str, list[float]] = defaultdict(list)
        self._published: asyncio.Queue[lsp.PublishDiagnosticsParams] = asyncio.Queue()

        @self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def _(params: lsp.PublishDiagnosticsParams) -> None:
            self._published.put_nowait(params)

    async def timed(self, name: str, answer: Awaitable[object]) -> None:
        started = time.perf_counter()
        await answer
        self.times[name].append(1000 * (time.perf_counter() - started))

    async def start(self) -> None:
        await self.client.start_io(*KBL, "lsp")
        await self.client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
        self.client.initialized(lsp.InitializedParams())

    async def open(self, path: Path, text: str) -> None:
        item = lsp.TextDocumentItem(path.as_uri(), "kbl", 0, text)
        self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        await self._published.get()

    async def change(self, path: Path, text: str) -> None:
        document = lsp.VersionedTextDocumentIdentifier(1, path.as_uri())
        change = lsp.TextDocumentContentChangeWholeDocument(text)
        self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, [change]))
        await self._published.get()

    async def ask(self, name: str, method: str, params: object) -> None:
        async def answer() -> None:
            await self.client.protocol.send_request_async(method, params)

        await self.timed(name, answer())

    async def stop(self) -> None:
        await self.client.shutdown_async(None)
        self.client.exit(None)
        await self.client.stop()


async def _example(editor: _Editor, path: Path) -> None:
    """Asks at every word outside the comments, and then types the last line key by key."""
    text, document = path.read_text(encoding="utf-8"), lsp.TextDocumentIdentifier(path.as_uri())
    await editor.timed("Diagnostics, on opening an example", editor.open(path, text))
    for number, line in enumerate(text.split("\n")):
        for word in re.finditer(r"\w+", line.partition("#")[0]):
            at = document, lsp.Position(number, word.start() + 1)
            await editor.ask("Hover", lsp.TEXT_DOCUMENT_HOVER, lsp.HoverParams(*at))
            await editor.ask("Completion", lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionParams(*at))
            await editor.ask("Rename", lsp.TEXT_DOCUMENT_RENAME, lsp.RenameParams(*at, "other"))
    formatting = lsp.DocumentFormattingParams(document, lsp.FormattingOptions(2, True))
    await editor.ask("Formatting", lsp.TEXT_DOCUMENT_FORMATTING, formatting)
    for end in range(text.rstrip().rfind("\n"), len(text)):
        await editor.timed("Diagnostics, after a key", editor.change(path, text[:end]))


async def _corpus(editor: _Editor) -> None:
    prose = (ROOT / "README.md").read_bytes()
    scratch("corpus.txt").write_bytes(prose * (_CORPUS_MEGABYTES * 10**6 // len(prose)))
    path, name = scratch("corpus.kbl"), f"a model with a corpus of {_CORPUS_MEGABYTES} MB"
    text = (
        'letters space + "abcdefghijklmnopqrstuvwxyz"\nplaces grid(3, 9)\n'
        'minimize text("corpus.txt") * fitts()\n'
    )
    await editor.timed(f"Diagnostics, on opening {name}", editor.open(path, text))
    for count in range(20):
        await editor.timed("The same, after a key", editor.change(path, f"# {count}\n{text}"))


async def _measure() -> dict[str, list[float]]:
    editor = _Editor()
    await editor.timed("Starting the server", editor.start())
    for path in sorted((ROOT / "examples").glob("*.kbl")):
        await _example(editor, path)
    await _corpus(editor)
    await editor.stop()
    return editor.times


def main() -> None:
    times = asyncio.run(_measure())
    heading("Answer", "Times asked", "Median, ms", "Longest, ms")
    for name, taken in times.items():
        row(name, f"{len(taken):,}", f"{statistics.median(taken):,.1f}", f"{max(taken):,.1f}")
