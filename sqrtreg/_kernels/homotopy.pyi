from sqrtreg._typing import Floats

class Path:
    def __init__(
        self, A: Floats, y: Floats, coef: Floats, is_squared: bool = False, radius: float = 0
    ) -> None: ...
    def follow(self, levels: Floats, coefs: Floats, duals: Floats, changes: int) -> int: ...
