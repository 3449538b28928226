"""What the analysis methods of `Model` need from that class."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import _native
    from ._model import Model
    from ._options import CallOptions, CommonKeywords


class Preparation:
    """The methods that apply the keywords which every analysis takes."""

    def _with_options(self, options: CommonKeywords) -> Model:
        """Returns the model with the changes that an analysis's keywords make."""
        raise NotImplementedError

    def _prepare(
        self, options: CommonKeywords, allowed: type[CommonKeywords]
    ) -> tuple[_native.Model, CallOptions]:
        """Checks an analysis's keywords, and returns the model to use and the call's options."""
        raise NotImplementedError
