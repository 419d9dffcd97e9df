import pytest

from footprint_aligner.cli.main import main


@pytest.fixture
def command(capfd):
    """Runs the command, demands success and returns what it printed."""

    def run(*arguments):
        code, printed = main([str(each) for each in arguments]), capfd.readouterr()
        assert (code, printed.err) == (0, "")
        return printed.out

    return run


@pytest.fixture
def refusal(capfd):
    """Runs the command, demands exit code 2 with one line, and returns that line."""

    def run(*arguments):
        try:
            code = main([str(each) for each in arguments])
        except SystemExit as stop:
            code = stop.code
        printed = capfd.readouterr()
        assert (code, printed.out, printed.err.count("\n")) == (2, "", 1), printed
        return printed.err

    return run
