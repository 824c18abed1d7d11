"""A file may claim 200 million variables. An engine pays for each, so it gets those in use."""

from array import array

from qsat.formula import Formula, Model

_FEW_VARIABLES, _MOST_PER_LITERAL = 2**16, 64


class Renumbering:
    """`formula` is the original itself, unless nearly all its variables are unused."""

    def __init__(self, original: Formula, proving: bool) -> None:
        self._original = self.formula = original
        cubes = original.cubes.literals if original.cubes else array("i")
        size = len(original.literals) + len(cubes)
        if original.variables <= _FEW_VARIABLES + _MOST_PER_LITERAL * size:
            return
        used = sorted({0, *map(abs, original.literals + cubes)})
        if proving:  # A proof has the file's numbers, so only those above the largest can go.
            self._numbers = dict(zip(used, used, strict=True))
        else:
            self._numbers = {old: new for new, old in enumerate(used)}
        variables = self._numbers[used[-1]]
        new_cubes = Formula(variables, self._renumbered(cubes)) if cubes else None
        self.formula = Formula(variables, self._renumbered(original.literals), new_cubes)

    def restored(self, model: Model) -> Model:
        """A model of `formula` as one of the original, checked against that."""
        if self.formula is self._original:
            return model
        values = bytearray(self._original.variables)
        for old, new in self._numbers.items():
            if old:
                values[old - 1] = model.values[new - 1]
        model = Model(bytes(values))
        model.check(self._original)
        return model

    def _renumbered(self, literals: "array[int]") -> "array[int]":
        numbers = self._numbers
        return array("i", (numbers[lit] if lit > 0 else -numbers[-lit] for lit in literals))
