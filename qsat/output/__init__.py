"""Every file that a command is asked to write goes through here, so that none destroys data.

Before the work begins, `refuse_loss` looks at what stands under the name. An `OutputFile` then
collects the content, and puts it there only when it is whole.
"""

from qsat.output.descriptors import STANDARD_OUTPUT
from qsat.output.file import OutputFile, append
from qsat.output.refusing import RefusedError, refuse_loss

__all__ = ["STANDARD_OUTPUT", "OutputFile", "RefusedError", "append", "refuse_loss"]
