"""The one way from a packed model to a model: through a check against the original formula."""

from collections.abc import Sequence

from qsat.cluster.protocol.packing import unpack
from qsat.errors import WrongAnswerError
from qsat.formula import Formula, Model


def checked_model(packed: bytes, original: Formula, assumptions: Sequence[int] = ()) -> Model:
    try:
        model = Model(unpack(packed, original.variables))
    except ValueError as error:
        raise WrongAnswerError(f"the model is damaged ({error}), and is withheld") from None
    model.check(original)
    if assumptions:
        model.check(Formula.from_clauses(([lit] for lit in assumptions), original.variables))
    return model
