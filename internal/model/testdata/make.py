"""Has XGBoost write models of each kind, and its own scores of some rows, into a folder."""

import json
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import xgboost

folder = Path(sys.argv[1])
random = np.random.default_rng(1)
ROWS, PROBES = 600, 40
NAMES = ["oslo", "rome", "a\\u", "lima", 'q"', "bern"]
x = np.round(random.normal(size=ROWS), 1)
x[random.random(ROWS) < 0.2] = np.nan
codes = random.integers(0, len(NAMES), ROWS).astype(float)
y = random.random(ROWS) < np.where(np.isnan(x) | (x > 0.3), 0.6, 0.1) + np.isin(codes, [1, 2, 4]) * 0.3
codes[random.random(ROWS) < 0.1] = np.nan
both = np.c_[x, codes]
SETTINGS = {"objective": "binary:logistic", "max_depth": 3, "nthread": 1}
cases = {}


def save(name, model, rows, scores):
    model.save_model(folder / f"{name}.json")
    rows = [[None if value != value else value for value in row] for row in rows]
    cases[name] = {"rows": rows[:PROBES], "scores": scores[:PROBES].tolist()}


def numbers(name, **settings):
    booster = xgboost.train({**SETTINGS, **settings}, xgboost.DMatrix(both, y), 3)
    save(name, booster, both.tolist(), booster.inplace_predict(both))


numbers("numbers")
numbers("pruned", tree_method="exact", gamma=3, max_depth=4, objective="reg:logistic")
numbers("forest", num_parallel_tree=2, subsample=0.7, base_score=1e-9, max_depth=2)

coded = xgboost.train(SETTINGS, xgboost.DMatrix(both, y, feature_types=["q", "c"], enable_categorical=True), 3)
odd = np.r_[[[0, 99], [1, -1], [0, 1.5], [-0.0, 2**25]], both]
save("codes", coded, odd.tolist(), coded.inplace_predict(odd))

city = [None if code != code else NAMES[int(code)] for code in codes]
indices = pa.array(np.nan_to_num(codes).astype("int32"), mask=np.isnan(codes))
frame = pa.table({"x": x, "city": pa.DictionaryArray.from_arrays(indices, NAMES)})
named = xgboost.train(SETTINGS, xgboost.DMatrix(frame, y, enable_categorical=True), 3)
probes = [[1.0, "unseen"], *zip(x.tolist(), city, strict=True)]
save("arrow", named, probes, named.inplace_predict(np.r_[[[1.0, np.nan]], both]))

stopped = xgboost.XGBClassifier(n_estimators=50, max_depth=2, learning_rate=1, early_stopping_rounds=2, n_jobs=1)
stopped.fit(both[:400], y[:400], eval_set=[(both[400:], y[400:])], verbose=False)
assert stopped.best_iteration + 1 < stopped.get_booster().num_boosted_rounds()
save("stopped_classifier", stopped, both.tolist(), stopped.predict_proba(both)[:, 1])
save("stopped_booster", stopped.get_booster(), both.tolist(), stopped.get_booster().inplace_predict(both))

(folder / "scores.json").write_text(json.dumps(cases))
