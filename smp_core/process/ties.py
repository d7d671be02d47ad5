"""Linear constraints on a vector of parameters, by which transitions share an effect."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from smp_core.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Ties:
    """The parameters θ must satisfy `normals` @ θ = 0. Only coefficients take part."""

    normals: Floats  # orthonormal, (constraints, parameters)

    @classmethod
    def of(cls, constraints: Sequence[Floats]) -> "Ties | None":
        """From independent rows; None without any."""
        if not constraints:
            return None
        rows = np.array(constraints)
        normals, used = np.zeros_like(rows), rows.any(axis=0)
        normals[:, used] = np.linalg.qr(rows[:, used].T)[0].T
        return cls(normals)

    def __len__(self) -> int:
        return len(self.normals)

    def projected(self, values: Floats) -> Floats:
        """The nearest values that obey the ties. Parameters are on the first axis."""
        return np.asarray(values - self.normals.T @ (self.normals @ values))

    def both_sides(self, matrix: Floats) -> Floats:
        return self.projected(self.projected(matrix).T)

    def curvature(self, hessian: Floats) -> Floats:
        """The Hessian along the ties, and −1 across them, so that those directions are not flat."""
        return np.asarray(self.both_sides(hessian) - self.normals.T @ self.normals)

    def basis(self) -> Floats:
        """Orthonormal columns, one for each free parameter."""
        used = self.normals.any(axis=0)
        tied = linalg.null_space(self.normals[:, used])
        units = np.eye(self.normals.shape[1])
        return np.hstack([units[:, ~used], units[:, used] @ tied])
