"""What a user may choose about training."""
from dataclasses import dataclass

@dataclass(frozen=True, kw_only=True)
class Training:
    steps: int = 2000
    trials: int = 256
    seed: int = 0
