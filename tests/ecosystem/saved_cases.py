"""The fits behind the files in `saved`, and what is compared between results.

Run this file to write the files that the current format version lacks. Existing ones never change.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import sqrtreg
from sqrtreg import formula, penalties, rules
from sqrtreg.results.saving import VERSION

SAVED = Path(__file__).with_name("saved")
NOBS = 83


def farms():
    # The legacy generator's stream is frozen, so these are the rows that the files were fitted to.
    rng = np.random.RandomState(0)
    data = pd.DataFrame(rng.standard_normal((NOBS + 1, 5)), columns=list("abcdz"))
    data.index = pd.date_range("2001-01-01", periods=len(data), tz="Europe/Paris", name="day")
    data["soil"] = pd.Categorical(rng.choice(["clay", "loam", "sand"], len(data)))
    data["farm"] = [f"farm {row % 7}" for row in range(len(data))]
    data["area"] = rng.uniform(1, 3, len(data))
    data["d"] += 2 * data["z"]
    data["y"] = data.eval("3 * a + b**2 + d") + 2 * (data["soil"] == "sand")
    data["y"] += rng.standard_normal(len(data)) / 2
    data.iloc[4, 0] = np.nan
    return data.assign(owner="confidential")


NEW = farms()[:7]


def fits():
    data = farms()
    terms = "y ~ center(a) + bs(b, df=4) + standardize(c) + C(soil, Sum) + np.log(area) + d:z + d"
    panel = {"absorb": "farm", "weights": "area"}
    clustered = {"cov_type": "cluster", "cov_kwds": {"groups": "farm"}}
    grouped = penalties.SparseGroup(l1_ratio=0.5)
    classes = formula.mnlogit_lasso("soil ~ y + a + np.abs(b) + d", data)
    several = formula.multi_sqrt_lasso("y + d ~ a + c + z + soil", data, unpenalized="c", **panel)
    return {
        "sqrt_lasso": formula.sqrt_lasso(
            terms, data, penalty=grouped, unpenalized="d", **panel
        ).fit(rules.Exact(draws=99), **clustered),
        "lad_lasso": formula.lad_lasso(terms, data, quantile=0.4, weights="area").fit(
            rules.CV(3, n_lams=5, min_ratio=0.1)
        ),
        "path": formula.sqrt_lasso(terms, data).fit_path(n_lams=5, min_ratio=0.1),
        "double_selection": formula.double_selection(
            "y ~ a + b + c + soil", data, treatment=["d", "z"], **panel
        ).fit(cluster="farm"),
        "panel_hac": formula.sqrt_lasso(terms, data).fit(
            "rlasso", "hac-panel", {"groups": "farm", "maxlags": 2}
        ),
        "debiased": sqrtreg.DebiasedLasso.from_formula(
            "y ~ a + c + d", data, columns=["d", "a"]
        ).fit(),
        "iv": formula.iv_lasso("y ~ a + b + soil", data, endog="d", instruments=["z", "c"]).fit(),
        "lasso": formula.lasso("y ~ a + b + d + soil", data, **panel).fit(),
        "constrained_lasso": formula.constrained_lasso("y ~ a + b + d + soil", data).fit(),
        "logit_lasso": formula.logit_lasso("I(y > 2) ~ a + c + soil", data, weights="area").fit(),
        "mnlogit_lasso": classes.fit(rules.BIC(n_lams=3, min_ratio=0.3)),
        "multi_sqrt_lasso": several.fit(rules.Exact(draws=99)),
        "matrix_path": classes.fit_path(n_lams=3, min_ratio=0.3),
    }


def numbers(res, with_data):
    """Return the expressions for what `res` says in numbers: those that need the data, or not."""
    if isinstance(res, sqrtreg.results.PathResults):
        kept = ["params", "lams", "objective", "gap", "n_selected", "pivotal_lam"]
        lost = ["model.fit_path([2.0, 1.0]).params"]
    elif isinstance(res, sqrtreg.InferenceResults):
        kept = ["params", "bse", "pvalues", "cov_params()", "conf_int(0.1)", "nobs", "df_resid"]
        kept += ["sensitivity()[['lam', 'coef', 'upper']]", "to_frame()"]
        lost = ["model.fit('belloni', 'HC3').params", "resid", "fittedvalues"]
    else:
        kept = ["params", "loadings", "lam", "objective", "nobs", "df_resid", "predict(new)"]
        lost = ["resid", "fittedvalues", "predict()", "model.fit(1.0).params", "post_ols().params"]
    if isinstance(res, sqrtreg.ConstrainedLassoResults):
        lost[-2] = "model.fit().params"
    if isinstance(res, sqrtreg.LogitLassoResults | sqrtreg.MNLogitLassoResults):
        kept += ["llf", "prsquared", "predict(new, which='label') == res.classes[1]"]
    if isinstance(res, sqrtreg.MultiSqrtLassoResults):
        kept += ["sigma", "rsquared", "effects['farm']"]
        lost[-1] = "post_ols()['d'].bse"
    if isinstance(res, sqrtreg.SqrtLassoResults):
        kept += ["rsquared", "ssr", "worst_case_mse"]
        kept += ["effects['farm']", "lam_choice.draws"] if res.effects else []
        lost += ["post_ols().bse", "sup_score_test(99).statistic", "worst_case_perturbation()"]
    if isinstance(res, sqrtreg.LADLassoResults):
        kept += ["prsquared", "quantile", "lam_choice.curve['score']"]
    if isinstance(res, sqrtreg.IVLassoResults):
        kept += ["first_stage", "sup_score_set()", "sup_score_test(1.0).pvalue"]
    return lost if with_data else kept


def evaluate(res, expression):
    return eval(f"res.{expression}", {"res": res, "new": NEW})


def expected_values(path):
    """Return what the results in a file said when they were saved."""
    name = path.name.partition(".")[0]
    if (own := path.with_name(f"{name}.json")).exists():
        return json.loads(own.read_text())
    return json.loads(path.with_name("values.json").read_text())[name]


if __name__ == "__main__":
    folder = SAVED / f"version{VERSION}"
    folder.mkdir(exist_ok=True)
    for name, res in fits().items():
        if (folder / f"{name}.pickle").exists():
            continue
        res.save(folder / f"{name}.pickle")
        res.save(folder / f"{name}.no_data.pickle", remove_data=True)
        values = {
            part: {e: np.asarray(evaluate(res, e)).tolist() for e in numbers(res, part == "lost")}
            for part in ("kept", "lost")
        }
        values["lost"].pop("worst_case_perturbation()", None)
        (folder / f"{name}.json").write_text(json.dumps(values) + "\n")
