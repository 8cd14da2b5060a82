"""Findings and offers in the types of the Language Server Protocol."""

from __future__ import annotations

import re
from pathlib import Path

from lsprotocol import types as lsp
from pygments.token import Comment, Keyword, Name, Number, Operator, String

from kbl.compiler.language.calls import help_of, signature
from kbl.dsl.diagnostics import Code, Span, printable, shorten
from kbl.editor.buffer import Buffer
from kbl.editor.checking import Finding
from kbl.editor.completion import Offer, current_parameter
from kbl.editor.highlighting import KblLexer
from kbl.editor.outline import OpenBracket

_SEVERITIES = {
    "error": lsp.DiagnosticSeverity.Error,
    "warning": lsp.DiagnosticSeverity.Warning,
    "note": lsp.DiagnosticSeverity.Information,
}
_TOKEN_TYPES = {
    Comment.Single: "comment",
    Keyword: "keyword",
    Name: "variable",
    Name.Attribute: "parameter",
    Name.Builtin: "enumMember",
    Name.Function: "function",
    Number: "number",
    Operator: "operator",
    String: "string",
    String.Symbol: "string",
}
LEGEND = lsp.SemanticTokensLegend(sorted(set(_TOKEN_TYPES.values())), [])


def markdown(text: str) -> lsp.MarkupContent:
    return lsp.MarkupContent(lsp.MarkupKind.Markdown, text)


def diagnostic(finding: Finding, buffer: Buffer, uri: str) -> lsp.Diagnostic:
    found, lines = finding.diagnostic, [finding.diagnostic.message]
    related = []
    for span, label in found.marks:
        if span is finding.span:
            continue
        if span.file == buffer.document.name and span.source:
            location = lsp.Location(uri, buffer.range(span))
        else:
            location = _in_data_file(span, buffer)
        related.append(
            lsp.DiagnosticRelatedInformation(location, printable(label or found.message))
        )
    if found.span and found.span.file != buffer.document.name:
        line = f":{found.span.line}" if found.span.source else ""
        lines[0] = f"{Path(found.span.file).name}{line}: {found.message}"
    if found.help:
        lines.append(f"help: {found.help}")
    return lsp.Diagnostic(
        buffer.range(finding.span),
        "\n".join(map(printable, lines)),
        severity=_SEVERITIES[found.severity],
        code=str(found.code),
        source="kbl",
        tags=[lsp.DiagnosticTag.Unnecessary] if found.code == Code.UNUSED_NAME else None,
        related_information=related or None,
    )


def quick_fix(finding: Finding, buffer: Buffer, uri: str) -> lsp.CodeAction | None:
    fix = finding.diagnostic.fix
    if fix is None or fix.span.file != buffer.document.name:
        return None
    old, new = (printable(shorten(text)) for text in (fix.span.text, fix.replacement))
    title = (
        f"Change `{old}` to `{new}`"
        if old and new
        else f"Add `{new}`"
        if new
        else f"Remove `{old}`"
    )
    return lsp.CodeAction(
        title,
        kind=lsp.CodeActionKind.QuickFix,
        diagnostics=[diagnostic(finding, buffer, uri)],
        is_preferred=True,
        edit=lsp.WorkspaceEdit({uri: [lsp.TextEdit(buffer.range(fix.span), fix.replacement)]}),
    )


def completion_item(offer: Offer, rank: int, replaced: lsp.Range) -> lsp.CompletionItem:
    return lsp.CompletionItem(
        offer.label,
        kind=offer.kind,
        detail=offer.detail or None,
        documentation=markdown(offer.help) if offer.help else None,
        sort_text=f"{rank:05}",
        text_edit=lsp.TextEdit(replaced, offer.text or offer.label),
    )


def signature_help(call: OpenBracket) -> lsp.SignatureHelp:
    label, current = signature(call.function), current_parameter(call)
    words = list(re.finditer(r"\w+", label))[1:]
    information = lsp.SignatureInformation(
        label,
        markdown(help_of(call.function)),
        [lsp.ParameterInformation(word.span()) for word in words],
    )
    active = next((index for index, word in enumerate(words) if word[0] == current), None)
    return lsp.SignatureHelp([information], 0, active)


def semantic_tokens(buffer: Buffer) -> lsp.SemanticTokens:
    """Colours for an editor that has no grammar. Each token is placed from the one before it."""
    data, last = list[int](), lsp.Position(0, 0)
    for offset, kind, text in KblLexer().get_tokens_unprocessed(buffer.document.text):
        if kind in _TOKEN_TYPES:
            start = buffer.position(offset)
            length = buffer.position(offset + len(text)).character - start.character
            down = start.line - last.line
            across = start.character - (0 if down else last.character)
            data += [down, across, length, LEGEND.token_types.index(_TOKEN_TYPES[kind]), 0]
            last = start
    return lsp.SemanticTokens(data)


def _in_data_file(span: Span, buffer: Buffer) -> lsp.Location:
    before = span.source[span.start - span.column + 1 : span.start]
    start, end = (
        lsp.Position(span.line - 1, buffer.units(text))
        for text in (before, before + span.text.partition("\n")[0])
    )
    return lsp.Location((buffer.path.parent / span.file).as_uri(), lsp.Range(start, end))
