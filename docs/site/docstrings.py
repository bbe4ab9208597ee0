"""Spells out the short forms that our docstrings add to the Google style, for rendering."""

import re

import griffe


def spelt_out(text):
    # "a, b: meaning" describes two parameters.
    def one_each(match):
        return "".join(f"    {name}:{match[2]}" for name in match[1].split(", "))

    text = re.sub(
        r"^    (\w+(?:, \w+)+):(.*\n(?:        .*\n)*)", one_each, text + "\n", flags=re.M
    )
    # "Returns: meaning" may stand on one line, and a section needs no blank line before it.
    text = re.sub(r"^(Returns|Yields): ", r"\1:\n    ", text, flags=re.M)
    text = re.sub(r"\n+(Args|Attributes|Raises|Returns|Yields):\n", r"\n\n\1:\n", text)
    # An example needs no heading.
    text = re.sub(r"^Example:$", "Examples:", text, flags=re.M)
    text = re.sub(r"^>>> .*\n(?:.+\n)*", lambda m: f"\n```pycon\n{m[0]}```\n", text, flags=re.M)
    return re.sub(r"\bV\*", r"V\\*", text).rstrip()  # The star of V* is no emphasis.


class ShortForms(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = spelt_out(obj.docstring.value)

    def on_class_members(self, *, cls, **_):
        if "__new__" in cls.members:  # Griffe reads a class's parameters from __init__ alone.
            _, *parameters = cls.members["__new__"].parameters
            made = griffe.Function("__init__", parameters=griffe.Parameters(*parameters))
            cls.set_member("__init__", made)
