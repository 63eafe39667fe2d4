from sqrtreg._typing import Floats, Indices

def leave_out(
    basis: Floats, more: Floats, residuals: Floats, members: Indices, starts: Indices
) -> Floats: ...
