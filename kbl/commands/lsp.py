"""`kbl lsp`."""

import os
import sys

import click

from kbl.dsl.diagnostics import Code, error


@click.command()
@click.option("--stdio", is_flag=True, help="Changes nothing; some editors always pass it.")
def lsp(stdio: bool) -> None:
    """Serve an editor by the Language Server Protocol, on standard input and output.

    The editor starts this command. It needs the extra `lsp`.

    \b
    Example, in an editor's settings:
      kbl lsp
    """
    try:
        import pygls.lsp.server  # noqa: F401
    except ImportError:
        message = "`kbl lsp` needs the package pygls, version 2 or later"
        remedy = "install kbl with its `lsp` extra, or `pip install 'pygls>=2'`"
        raise error(Code.MISSING_EXTRA, message, remedy) from None
    from kbl.editor.server import server

    server.warm_up()
    server.start_io()
    # A corpus may still be being read, and nobody is left to wait for it.
    sys.stderr.flush()
    os._exit(0 if server.was_shut_down else 1)
