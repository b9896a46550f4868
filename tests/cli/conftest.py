import json
from dataclasses import dataclass

import pytest

from tollopt.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Run a command line in a scratch folder, and hear what C code prints too."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TOLLOPT_DEBUG", raising=False)

    def run(line):
        code = main(line.split())
        outcome = Outcome(code, *capfd.readouterr())
        assert "Traceback" not in outcome.out + outcome.err
        return outcome

    return run
