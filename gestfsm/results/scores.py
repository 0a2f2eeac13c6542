"""A score matrix with the names of its columns, for the REPL and for notebooks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gestfsm.results.plot import notebook_bundle
from gestfsm.results.plot.scores import scores_picture

_ROWS_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """The cost of each input label at each frame or segment. It indexes like `costs`."""

    costs: np.ndarray  # (rows, labels); column k is label k + 1 of the model's FST
    labels: Sequence[str]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.costs, dtype) if copy else np.asarray(self.costs, dtype)

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, index: Any) -> Any:
        return self.costs[index]

    def __repr__(self) -> str:
        lines = [f"<gestfsm.Scores of {len(self)} rows and {len(self.labels):,} labels; the best:"]
        for row, costs in enumerate(self.costs[:_ROWS_SHOWN]):
            lines.append(f"{row:4}  {costs.min():8.2f}  {self.labels[int(costs.argmin())]}")
        if len(self) > _ROWS_SHOWN:
            lines.append("   …")
        return "\n".join(lines) + ">"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return notebook_bundle(self, "image/png", lambda: scores_picture(self.costs, self.labels))
