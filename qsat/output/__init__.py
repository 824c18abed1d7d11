"""Every file that a command is asked to write goes through here, so that none destroys data."""

from qsat.output.file import STANDARD_OUTPUT, OutputFile

__all__ = ["STANDARD_OUTPUT", "OutputFile"]
