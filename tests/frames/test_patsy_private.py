"""patsy's private names are what sqrtreg/frames/patsy_private.py takes them for."""

import re
from pathlib import Path

import numpy as np
import patsy
import patsy.builtins
import pytest

from sqrtreg.frames import patsy_private as private

CHANGED = f"patsy {patsy.__version__} has changed {{}}. Update sqrtreg/frames/patsy_private.py."
X = np.linspace(1, 2, 30) ** 2
SETTINGS = {"center": {}, "standardize": {}, "bs": {"df": 4}, "cr": {"df": 4}, "cc": {"df": 4}}
CONTRASTS = {
    "Treatment": patsy.Treatment("b"),
    "Sum": patsy.Sum("a"),
    "Poly": patsy.Poly([1, 2, 4]),
    "Helmert": patsy.Helmert(),
    "Diff": patsy.Diff(),
    "ContrastMatrix": patsy.ContrastMatrix([[1], [2], [4]], ["[k]"]),
}


def rebuilt(name, value):
    kind, attributes = private.STATES[name]
    assert type(value) is kind, CHANGED.format(f"the class of {name}")
    lacking = set(attributes.values()) - set(vars(value))
    assert not lacking, CHANGED.format(f"the attributes {lacking} of {name}, which files hold")
    return private.rebuild_patsy(**private.describe_patsy(value))


def test_no_other_module_reaches_into_patsy():
    home = Path(private.__file__)
    inside = re.compile(r"\bpatsy\.(?!builtins\b)[a-z_]+(\.| import)|__patsy|_CategoricalBox")
    found = [p for p in home.parents[1].rglob("*.py") if inside.search(p.read_text("utf-8"))]
    assert found == [home]


def test_every_saved_state_is_checked():
    assert set(private.STATES) == {*SETTINGS, "te", *CONTRASTS}


@pytest.mark.parametrize("name", [*SETTINGS, "te"])
def test_the_saved_state_is_all_that_a_transform_needs(name):
    function, settings = getattr(patsy.builtins, name), SETTINGS.get(name, {})
    assert private.is_transform(function), CHANGED.format("how transforms are marked")
    values = [X] if name != "te" else [patsy.cr(X, df=3), patsy.cc(X, df=3)]
    if name in ("cr", "cc", "te"):
        settings = settings | {"constraints": "center"}
    (transform,) = private.plan_learning("f(x)", {"f": function}).transforms.values()
    transform.memorize_chunk(*values, **settings)
    transform.memorize_finish()
    found = rebuilt(name, transform).transform(*(each[:5] for each in values), **settings)
    expected = function(*values, **settings)[:5]
    np.testing.assert_allclose(found, expected, err_msg=CHANGED.format(f"the state of {name}"))


@pytest.mark.parametrize("name", CONTRASTS)
def test_the_saved_state_is_all_that_a_contrast_needs(name):
    contrast, levels = CONTRASTS[name], ["a", "b", "c"]
    found = private.code_contrast_matrix(False, levels, rebuilt(name, contrast)).matrix
    expected = patsy.dmatrix("C(levels, contrast)")[:, 1:]
    np.testing.assert_allclose(found, expected, err_msg=CHANGED.format(f"the state of {name}"))


def test_the_plan_of_nested_transforms():
    plan = private.plan_learning("f(f(x))", {"f": patsy.center})
    outer, inner = plan.transforms
    expected = (
        f"{outer}.transform({inner}.transform(x))",
        [
            {inner: f"{inner}.memorize_chunk(x)"},
            {outer: f"{outer}.memorize_chunk({inner}.transform(x))"},
        ],
    )
    assert (plan.runnable, plan.rounds) == expected, CHANGED.format("how transforms learn")
    assert outer.startswith("_"), CHANGED.format("the names of transforms")


def test_the_parse_tree():
    def shape(node):
        assert isinstance(node, private.ParseNode)
        if node.args:
            return [node.type, *map(shape, node.args)]
        return node.type, node.token.extra, node.token.origin.relevant_code()

    code = ("PYTHON_EXPR", "f(a, 1)", "f(a,1)")
    right = ["-", ["+", ("ZERO", "0", "0"), ["**", code, ("NUMBER", "2", "2")]], ("ONE", "1", "1")]
    found = shape(private.parse_formula(". ~ 0 + (f(a,1))**2 - 1"))
    assert found == ["~", ("PYTHON_EXPR", ".", "."), right], CHANGED.format("its parse tree")


def test_what_c_returns_and_how_mixed_levels_sort():
    box = patsy.builtins.C("data", "contrast", "levels")
    assert isinstance(box, private.CategoricalBox), CHANGED.format("what C() returns")
    assert vars(box) == {k: k for k in ("data", "contrast", "levels")}, CHANGED.format("C()")
    mixed = ["b", 2, "a", 1]
    expected = patsy.dmatrix("C(mixed)").design_info.factor_infos.popitem()[1].categories
    found = tuple(sorted(mixed, key=private.SortAnythingKey))
    assert found == expected, CHANGED.format("the order of levels")
