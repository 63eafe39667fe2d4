"""The notes of an inference summary that say what was selected, and at which level."""

from sqrtreg._text import list_names
from sqrtreg._typing import Indices
from sqrtreg.inference.inferred import Inferred

# How many equations, and how many names for each, the summary lists.
MAX_LISTED = 50
# With fewer clusters, the usual formula makes intervals markedly too short.
FEW_CLUSTERS = 30


def listed(inferred: Inferred, positions: Indices) -> str:
    """Name some columns of `exog`."""
    return list_names(list(map(inferred.parameters.data.name_of, positions)), MAX_LISTED)


def on_selection(inferred: Inferred) -> list[str]:
    """Say what each equation selected, and what is in the model regardless."""
    selections, parameters, choice = inferred.selections, inferred.parameters, inferred.choice
    notes = [
        f"Selected for {list_names([name])}: {listed(inferred, found) or 'none'}."
        for name, found in list(selections.items())[:MAX_LISTED]
    ]
    if (unlisted := len(selections) - MAX_LISTED) > 0:
        notes.append(f"The other {unlisted} equations are in `selections`.")
    if choice is not None and choice.rule == "inference" and choice.lam == 0:
        notes = [f"Controls: {listed(inferred, inferred.selected)}."]
    if len(parameters.forced):
        notes.append(f"Always included: {listed(inferred, parameters.forced)}.")
    return notes + parameters.notes()


def on_level(inferred: Inferred) -> list[str]:
    """Explain the level, and point to the settings under which the interval is safer."""
    choice, covariance = inferred.choice, inferred.covariance
    notes = [] if choice is None else [f"Lambda: {choice}"]
    is_named = choice is not None and choice.rule != "inference"
    if is_named and len(inferred.selected) < len(inferred.candidates):
        notes.append(
            "This level can miss moderate confounders, and the interval then covers less often "
            "than stated. lam='auto' is made for inference."
        )
    is_few = (covariance.n_clusters or FEW_CLUSTERS) < FEW_CLUSTERS
    if covariance.name == "cluster" and is_few and not inferred.cautions:
        notes.append("With so few clusters, cluster= gives safer intervals.")
    return notes
