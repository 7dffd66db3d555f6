"""Running commands in the test's own process."""

import json

from workbench.cli.main import run


def command(capsys, *arguments, status=0, as_json=True):
    found = run([*map(str, arguments), *["--json"] * as_json])
    printed = capsys.readouterr()
    assert found == status, printed.err
    return json.loads(printed.out) if as_json else printed.out


def refusal(capsys, *arguments):
    assert run(list(map(str, arguments))) == 2
    return capsys.readouterr().err


def without_timing(experiment):
    estimators = {label: found | {"seconds_per_fit": 0} for label, found in experiment["estimators"].items()}
    return experiment | {"estimators": estimators, "folder": None, "resumed": 0}
