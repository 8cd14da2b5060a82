"""Completion in a shell: printing and installing click's script."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import click

from kbl.commands import terminal
from kbl.dsl.diagnostics import Code, error

_VARIABLE = "_KBL_COMPLETE"
# Where the script goes, and the start-up file that must name it, under the home folder.
_PLACES = {
    "bash": (".bash_completions/kbl.sh", ".bashrc"),
    "zsh": (".zfunc/kbl.zsh", ".zshrc"),
    "fish": (".config/fish/completions/kbl.fish", None),
}


def _script(context: click.Context) -> tuple[str, str]:
    from click.shell_completion import get_completion_class

    shell = Path(os.environ.get("SHELL", "")).name
    if shell not in _PLACES or not (kind := get_completion_class(shell)):
        remedy = f"set SHELL to one of {', '.join(_PLACES)}"
        raise error(Code.WRONG_CALL, f"there is no completion for the shell `{shell}`", remedy)
    return shell, kind(context.command, {}, "kbl", _VARIABLE).source()


def _show(context: click.Context, _: click.Parameter, is_wanted: bool) -> None:
    if is_wanted and not context.resilient_parsing:
        print(_script(context)[1])
        context.exit()


def _install(context: click.Context, _: click.Parameter, is_wanted: bool) -> None:
    if not is_wanted or context.resilient_parsing:
        return
    from kbl.backends.output import write_file

    shell, script = _script(context)
    name, start_up = _PLACES[shell]
    path = Path.home() / name
    path.parent.mkdir(parents=True, exist_ok=True)
    write_file(path, script)
    if start_up:
        with open(Path.home() / start_up, "a+b") as file:
            file.seek(0)
            if name.encode() not in file.read():
                file.write(f"\nsource ~/{name}\n".encode())
    terminal.tell(f"wrote {path}; it takes effect in a new terminal")
    context.exit()


show_option = click.option(
    "--show-completion",
    is_flag=True,
    expose_value=False,
    callback=_show,
    help="Print completion for your shell.",
)
install_option = click.option(
    "--install-completion",
    is_flag=True,
    expose_value=False,
    callback=_install,
    help="Install completion for your shell.",
)


def answer_older_scripts(command: click.Command) -> None:
    """Scripts that an earlier kbl installed ask in typer's way."""
    request, _, shell = os.environ.get(_VARIABLE, "").partition("_")
    if request != "complete":
        return
    from click.shell_completion import BashComplete, split_arg_string

    completer = BashComplete(command, {}, "kbl", _VARIABLE)
    if shell == "bash":
        words, start = completer.get_completion_args()
    else:
        line = os.environ.get("_TYPER_COMPLETE_ARGS", "")
        words = split_arg_string(line)[1:]
        start = words.pop() if words and not line.endswith(" ") else ""
    found = [i.value for i in completer.get_completions(words, start) if i.type == "plain"]
    if shell == "zsh":
        print(f"compadd -- {' '.join(found)}" if found else "_files")
    elif os.environ.get("_TYPER_COMPLETE_FISH_ACTION") == "is-args":
        sys.exit(not found)
    else:
        print(
            "\n".join(f"{word}::: " if shell in ("powershell", "pwsh") else word for word in found)
        )
    sys.exit()
