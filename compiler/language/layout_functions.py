"""The functions that read a layout, or price the way from one."""

from __future__ import annotations

import numpy as np

from kbl.compiler.language.calls import Call, function
from kbl.compiler.language.context import label_of
from kbl.compiler.language.pictures import place_layout
from kbl.compiler.language.values import Located, Objective
from kbl.compiler.model import Part


@function("changed")
def _changed(call: Call, layout: Located) -> Objective:
    """How many letters are off their place in the layout. A letter that it lacks is not counted."""
    letters = call.context.need_alphabet(call.span).letters
    linear = np.zeros((len(letters), len(call.context.need_board(call.span))))
    for letter, home in place_layout(call.context, layout).items():
        linear[letter] = 1
        linear[letter, home] = 0
    return Objective((Part(label_of(call.span), linear=linear),))
