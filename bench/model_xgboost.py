"""XGBoost's part in model.py. Each task prints its figures as JSON, and start-up is in none of them.

train SPLIT MODEL            fits the training side of what `streamd train --split` wrote
check SPLIT MODEL [SCORES]   scores all rows, and compares with SCORES or else with the split's
quality SPLIT...             gives the AUC and average precision of a fit to each split
cancer FILE                  writes scikit-learn's breast cancer table
"""

import json
import os
import sys
import time

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.compute as pc  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]
import xgboost
from numpy.typing import NDArray
from sklearn.datasets import load_breast_cancer  # type: ignore[import-untyped]
from sklearn.metrics import average_precision_score, roc_auc_score  # type: ignore[import-untyped]

THREADS = len(os.sched_getaffinity(0))
# The defaults of a streamd model.
TREES, BINS = 30, 200
SETTINGS = {"objective": "binary:logistic", "tree_method": "hist", "max_depth": 6, "eta": 0.3, "max_bin": BINS}

Names = dict[str, list[str | int | bool]]


def features(rows: pa.Table) -> list[str]:
    return list(rows.column_names[:-3])


def labels(rows: pa.Table) -> NDArray[np.bool_]:
    return np.asarray(rows.column(rows.num_columns - 3))


def side(rows: pa.Table, name: str) -> pa.Table:
    return rows.filter(pc.equal(rows["_side"], name))


def matrix(rows: pa.Table, names: Names) -> NDArray[np.float32]:
    """A category becomes its code, or NaN if it has none."""
    values = np.empty((rows.num_rows, len(features(rows))), np.float32)
    for i, name in enumerate(features(rows)):
        column = rows[name]
        if name in names:
            column = pc.index_in(column, pa.array(names[name], column.type))
        values[:, i] = column.to_numpy()
    return values


def quality(truth: NDArray[np.bool_], scores: NDArray[np.float32]) -> dict[str, float]:
    return {"auc": roc_auc_score(truth, scores), "precision": average_precision_score(truth, scores)}


def train(split: str, model: str | None = None) -> dict[str, float]:
    pq.read_table(split, columns=["_side"])  # loads the reader's libraries
    start = time.perf_counter()
    rows = pq.read_table(split)
    training, test = side(rows, "train"), side(rows, "test")
    names: Names = {
        name: sorted(training[name].unique().drop_null().to_pylist())
        for name in features(rows)
        if rows[name].type != pa.float64()
    }
    values, truth = matrix(training, names), labels(training)
    fitting = time.perf_counter()
    binned = xgboost.QuantileDMatrix(
        values,
        truth,
        max_bin=BINS,
        nthread=THREADS,
        enable_categorical=True,
        feature_names=features(rows),
        feature_types=["c" if name in names else "q" for name in features(rows)],
    )
    booster = xgboost.train({**SETTINGS, "nthread": THREADS}, binned, TREES)
    fit = time.perf_counter() - fitting
    figures = quality(labels(test), booster.inplace_predict(matrix(test, names)))
    if model:
        booster.set_attr(streamd_categories=json.dumps(names))
        booster.save_model(model)
    return {**figures, "fit": fit, "whole": time.perf_counter() - start}


def check(split: str, model: str, scores: str | None = None) -> dict[str, float]:
    rows, booster = pq.read_table(split), xgboost.Booster({"nthread": THREADS}, model_file=model)
    values = matrix(rows, json.loads(booster.attributes()["streamd_categories"] or ""))
    start = time.perf_counter()
    theirs = booster.inplace_predict(values)
    rate = rows.num_rows / (time.perf_counter() - start)
    ours = np.asarray(pq.read_table(scores)["score"] if scores else rows["_score"])
    test = np.asarray(pc.equal(rows["_side"], "test"))
    return {**quality(labels(rows)[test], theirs[test]), "difference": float(np.abs(ours - theirs).max()), "rate": rate}


def cancer(file: str) -> dict[str, float]:
    data = load_breast_cancer()
    columns = {str(name): data.data[:, i] for i, name in enumerate(data.feature_names)}
    pq.write_table(pa.table({**columns, "malignant": data.target == 0}), file)
    return {}


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["train", split, model]:
            print(json.dumps(train(split, model)))
        case ["check", split, model, *scores]:
            print(json.dumps(check(split, model, *scores)))
        case ["quality", *splits]:
            print(json.dumps([train(split) for split in splits]))
        case ["cancer", file]:
            print(json.dumps(cancer(file)))
        case _:
            sys.exit(__doc__)
