"""Every released command takes every flag and argument that it took."""

import pytest

from qsat.cli.main import build_parser
from tests.released.interface import RELEASED, settings

COMMANDS = {
    alias: table
    for name, table in RELEASED["commands"].items()
    for alias in (name, *table.get("aliases", []))
}


def flags_in(table):
    for flag in table.get("switches", []):
        yield [flag]
    for flag in table.get("toggles", []):
        yield [flag]
        yield [f"--no-{flag[2:]}"]
    for flag, value in settings(table):
        yield [f"{flag}={value}"]
    for name in table.get("options", []):
        yield from flags_in(RELEASED["options"][name])


def accepts(parser, words):
    try:
        parser.parse_args(words)
    except SystemExit:
        return False
    return True


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_takes_its_flags(command):
    table, words = COMMANDS[command], command.split()
    parser = build_parser(words[0])
    plain = [[*words, *arguments] for arguments in table.get("arguments", [[]])]
    lines = plain + [[*plain[0], *flag] for flag in flags_in(table)]
    assert [line for line in lines if not accepts(parser, line)] == []
    assert not accepts(parser, [*plain[0], "--no-such-flag"])
