"""Type stubs for the Rust extension module in crates/python.

Options are passed as named tuples, whose attributes the module reads by name. Results come back as
dictionaries of plain data.
"""

from typing import Any, TypeAlias, TypedDict, type_check_only

import numpy as np
from numpy.typing import NDArray
from typing_extensions import NotRequired

from ._options import CallOptions, Path, SearchOptions, SolverOptions

VERSION: str
Message: TypeAlias = tuple[NDArray[np.float64], list[str]]

@type_check_only
class SeriesData(TypedDict):
    label: str
    tag: str
    mark: str
    colour: str
    points: NDArray[np.float64]

@type_check_only
class AxisData(TypedDict):
    label: str
    quantities: list[str]
    range: tuple[float, float] | None
    logarithmic: NotRequired[bool]
    zero_line: bool

@type_check_only
class PlotData(TypedDict):
    title: str
    axes: list[AxisData]
    series: list[SeriesData]

@type_check_only
class PendingViews:
    def json_and_text(self) -> tuple[str, str]: ...

@type_check_only
class ResultData(TypedDict):
    pending: NotRequired[PendingViews]
    names: NotRequired[list[list[str]] | None]
    json: str
    kind: str | None
    text: str
    table: dict[str, Any]
    arrays: dict[str, NDArray[np.float64]]
    plots: list[PlotData]
    html: str | None
    failure: str | None

class Model:
    @staticmethod
    def load(name_or_path: str) -> Model: ...
    @staticmethod
    def parse(name: str, contents: bytes) -> Model: ...
    def with_parameter(self, name: str, value: float) -> Model: ...
    def with_numbers(self, numbers: list[tuple[str, Any]]) -> Model | None: ...
    def with_array(self, name: str, values: list[float]) -> Model: ...
    def is_resized_by(self, name: str) -> bool: ...
    def text(self) -> str: ...
    def text_with_data(self) -> str | None: ...
    def duration(self) -> float | None: ...
    def with_expression(self, name: str, expression: str) -> Model: ...
    def with_history(self, name: str, value: float) -> Model: ...
    def with_sampled_history(
        self, name: str, samples: tuple[list[float], list[float]]
    ) -> Model: ...
    def with_initial(self, name: str, value: float) -> Model: ...
    def with_history_expression(self, name: str, expression: str) -> Model: ...
    def with_initial_expression(self, name: str, expression: str) -> Model: ...
    def without(self, part: str, _value: None) -> Model: ...
    def name(self) -> str: ...
    def states(self) -> list[str]: ...
    def parameters(self) -> list[tuple[str, float]]: ...

def registered_names() -> list[str]: ...
def label(name: str) -> str: ...
def command(arguments: list[str]) -> int: ...
def simulate(
    model: Model,
    call: CallOptions,
    args: object,
    overlay: tuple[str, list[float]] | None,
    solver: SolverOptions,
) -> ResultData: ...
def equilibria(
    model: Model, call: CallOptions, search: SearchOptions, certify: bool
) -> ResultData: ...
def roots(
    model: Model, call: CallOptions, search: SearchOptions, count: int, certify: bool
) -> ResultData: ...
def hopf(
    model: Model,
    call: CallOptions,
    vary: str,
    search: SearchOptions,
    certify: bool,
    sensitivity: list[str],
) -> ResultData: ...
def analyze(
    model: Model,
    call: CallOptions,
    vary: str,
    search: SearchOptions,
    certify: bool,
    sensitivity: list[str],
) -> ResultData: ...
def sweep(
    model: Model, call: CallOptions, vary: str, runs: object, solver: SolverOptions
) -> ResultData: ...
def orbit(
    model: Model, call: CallOptions, vary: str | None, search: SearchOptions, certify: bool
) -> ResultData: ...
def branch(
    model: Model, call: CallOptions, vary: str, search: SearchOptions, steps: object
) -> ResultData: ...
def chart(
    model: Model,
    call: CallOptions,
    vary: list[str],
    search: SearchOptions,
    points: int,
    cycles: bool,
) -> ResultData: ...
def fit(
    model: Model, call: CallOptions, data: object, args: object, solver: SolverOptions
) -> ResultData: ...
def columns_of(data: object) -> object: ...
def lyapunov(
    model: Model, call: CallOptions, to: float, count: int, solver: SolverOptions
) -> ResultData: ...
def run(call: CallOptions, papers: object, checks: object) -> ResultData: ...
def bless(call: CallOptions, papers: object) -> ResultData: ...
def catalogue() -> ResultData: ...
def new(folder: Path, model: str | None, vary: str | None) -> ResultData: ...
