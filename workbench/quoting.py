"""Commands that are shown to the user, quoted so that this system's shell takes them as they are."""

import re
import shlex
import sys


def shown_command(*words: object) -> str:
    quote = _for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in ("workbench", *words))


def _for_windows(word: str) -> str:
    """Unlike `subprocess.list2cmdline`, this also keeps & | < > from the shell."""
    if re.fullmatch(r"[\w=+:./\\-]+", word):
        return word
    # A backslash is special only before a quote. A doubled quote, unlike \", leaves the shell inside the text.
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'
