import re
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench import quoting

WORDS = st.lists(st.text(alphabet="ab \\\"'&<=,é", max_size=8), max_size=4)


def shown(platform, *words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(quoting.sys, "platform", platform)
        return quoting.shown_command(*words)


def split_as_windows_does(line):
    """By the rules of Microsoft's C runtime, with which Python reads its arguments."""
    words, is_inside, place = [""], False, 0
    while place < len(line):
        if found := re.match(r'(\\*)"', line[place:]):
            pairs, is_escaped = divmod(len(found[1]), 2)
            place += found.end()
            is_doubled = not is_escaped and is_inside and line[place : place + 1] == '"'
            words[-1] += "\\" * pairs + '"' * (is_escaped or is_doubled)
            is_inside ^= not (is_escaped or is_doubled)
            place += is_doubled
            continue
        if line[place] == " " and not is_inside:
            words.append("")
        else:
            words[-1] += line[place]
        place += 1
    return words


@given(WORDS)
def test_each_systems_shell_gives_the_words_back(words):
    assert shlex.split(shown("darwin", *words)) == ["workbench", *words]
    assert split_as_windows_does(line := shown("win32", *words)) == ["workbench", *words]
    assert not re.search("[&<',]", "".join(line.split('"')[::2]))


def test_a_windows_path_is_quoted_only_if_it_must_be():
    assert shown("win32", "fit", r"C:\work\a.toml") == r"workbench fit C:\work\a.toml"
    assert shown("win32", "fit", r"C:\My work\a.toml") == r'workbench fit "C:\My work\a.toml"'
