"""From a specification to a coupling matrix and its circuit."""

from tuner.base.errors import InputError
from tuner.base.results import Progress
from tuner.synthesis.matrix.result import MatrixDesign
from tuner.synthesis.specification_tables import SpecificationTables


def design_matrix(tables: SpecificationTables, progress: Progress | None) -> MatrixDesign:
    raise InputError("coupling matrices cannot be designed; use another technology", keys=("filter", "technology"))
