"""Structure: what can be found out about a cover, once, for the oracle and the formulations."""

from functools import cached_property

from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import limits
from ctxmodel.oracle.junction import JunctionTree, junction_tree
from ctxmodel.oracle.kronecker import Incidence, Kronecker, Listed
from ctxmodel.oracle.search import LocalSearch

# Up to this many nonzeros, listing everything takes less time than looking for structure.
TINY = 2_500


class Structure:
    """Each part is computed when it is first asked for."""

    def __init__(self, cover: Cover) -> None:
        self.cover = cover

    @cached_property
    def tree(self) -> JunctionTree | None:
        """A tree decomposition, if one was found that fits in memory."""
        return junction_tree(self.cover, limits.nonzeros)

    @cached_property
    def kronecker(self) -> Kronecker | None:
        """The incidence matrix by its factors, if their products fit in memory."""
        if self.cover.n_assignments > limits.nonzeros:
            return None
        kronecker = Kronecker(self.cover)
        return kronecker if kronecker.size <= limits.nonzeros else None

    @cached_property
    def incidence(self) -> Incidence | None:
        """The cheaper way to multiply by the incidence matrix, if either fits in memory."""
        if self.kronecker and self.kronecker.size < self.cover.n_nonzeros:
            return self.kronecker
        return Listed(self.cover) if self.cover.n_nonzeros <= limits.nonzeros else None

    @cached_property
    def search(self) -> LocalSearch:
        return LocalSearch(self.cover)
