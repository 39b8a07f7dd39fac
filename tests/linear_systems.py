"""Random linear systems, and their exact discretisation, for independent checks."""

import numpy as np
from scipy.linalg import expm

from aerosteer.steering import Problem


def spd(random, size, scale=1.0):
    root = random.normal(size=(size, size))
    return scale * (root @ root.T / size + 0.2 * np.eye(size))


class LinearSystem:
    def __init__(self, seed, n=3, m=2, steps=5):
        self.random = random = np.random.default_rng(seed)
        self.n, self.m, self.steps = n, m, steps
        self.a, self.b = 0.4 * random.normal(size=(n, n)), random.normal(size=(n, m))
        self.knots = np.r_[0, np.cumsum(random.uniform(0.3, 0.7, steps))]
        self.start, self.p0 = random.normal(size=n), spd(random, n, 0.1)
        generator = np.block([[self.a, self.b], [np.zeros((m, n + m))]])
        flows = [expm(generator * h) for h in np.diff(self.knots)]
        self.ak, self.bk = [f[:n, :n] for f in flows], [f[:n, n:] for f in flows]

    def problem(self, **options):
        settings = {
            "states": {f"x{i}": "" for i in range(self.n)},
            "controls": {f"u{i}": "" for i in range(self.m)},
            "dynamics": lambda x, u, psi: self.a @ x + self.b @ u,
            "knots": self.knots,
            "initial_mean": self.start,
            "initial_covariance": self.p0,
        }
        return Problem(**settings | options)

    def stacked(self):
        """The paper's block matrices A, B and G."""
        n, m, steps = self.n, self.m, self.steps
        a, b, g = [np.eye(n)], [np.zeros((n, steps * m))], [np.zeros((n, steps * n))]
        for k in range(steps):
            pick = np.eye(steps)[k : k + 1]
            a.append(self.ak[k] @ a[k])
            b.append(self.ak[k] @ b[k] + np.kron(pick, self.bk[k]))
            g.append(self.ak[k] @ g[k] + np.kron(pick, np.eye(n)))
        return np.vstack(a), np.vstack(b), np.vstack(g)
