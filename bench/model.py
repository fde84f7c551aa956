"""Training and scoring against XGBoost, on the same rows and with the same settings.

MODEL_ROWS=100000 sets a smaller size. STREAMD_SHARED names the folder of public data sets.
"""

import json
import os
import statistics
import sys
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from harness import BENCH, STREAMD, cached, duckdb, execute, fresh, streamd, table

ROWS = int(os.environ.get("MODEL_ROWS", "1000000"))
SCORED_COPIES = 8
SEEDS = 50
PEER = BENCH / "model_xgboost.py"

USER0 = """
    SELECT "Amount" AS amount_usd, "Card" AS card, left("Time", 2)::INTEGER AS hour,
           "Use Chip" AS use_chip, "Merchant State" AS merchant_state, "MCC" AS mcc, "Errors?" AS errors,
           "Is Fraud?" AS is_fraud
    FROM data"""


@dataclass(frozen=True)
class Case:
    """A pipeline with the model `fraud`, which it saves as model.json in its folder."""

    title: str
    folder: Path

    @property
    def split(self) -> Path:
        return self.folder / "split.parquet"

    def ours(self, *flags: str | Path) -> dict[str, float]:
        cost, out = execute(STREAMD, "train", self.folder, "fraud", "--format", "json", *flags)
        report = json.loads(out)
        return {
            "whole": cost.seconds,
            "fit": report["seconds"]["fit"],
            "auc": report["auc"],
            "precision": report["average_precision"],
            "train": sum(report["train"].values()),
            "test": sum(report["test"].values()),
            "positives": report["test"]["positive"],
        }

    def peer(self, task: str, *paths: Path) -> dict[str, float]:
        figures: dict[str, float] = json.loads(execute(sys.executable, PEER, task, self.split, *paths)[1])
        return figures

    def predict(self, model: str) -> str:
        names = json.loads((self.folder / "model.json").read_text())["learner"]["feature_names"]
        return f"""PREDICT('{self.folder / model}', "{'", "'.join(names)}")"""


def declare(title: str, name: str, source: dict[str, object], **model: object) -> Case:
    folder = fresh("model", name)
    folder.mkdir()
    fraud = {"path": "model.json", "seed": "${seed}", **model}
    pipeline = {"vars": {"seed": 42}, "sources": {"data": source}, "models": {"fraud": fraud}}
    (folder / "pipeline.yaml").write_text(json.dumps(pipeline))
    return Case(title, folder)


def generated() -> list[Case]:
    """The example joins the files once. Both programs then start from its labelled rows, as Parquet."""
    data = cached(f"model-{ROWS}", lambda to: streamd("gen", "medallion", to, "--rows", str(ROWS)))
    example = fresh("example-model")
    streamd("init", "medallion", example)
    rows, model = example / "labelled.parquet", example / "model.json"
    streamd("train", example, "fraud", "--set", f"input={data}", "--set", f"model={model}", "--split", rows)
    features = json.loads(model.read_text())["learner"]["feature_names"]
    settings = {"from": "data", "label": "is_fraud", "features": features, "categories": ["has_chip"]}
    source: dict[str, object] = {"path": str(rows)}
    return [
        declare(f"{ROWS:,} generated, 10% of negatives", "sampled", source, keep_negatives=0.1, **settings),
        declare(f"{ROWS:,} generated, all negatives", "all", source, **settings),
    ]


def public() -> list[Case]:
    cancer = fresh("model", "cancer.parquet")
    execute(sys.executable, PEER, "cancer", cancer)
    settings = {"from": "data", "label": "malignant"}
    cases = [declare("scikit-learn's breast cancer", "cancer", {"path": str(cancer)}, **settings)]
    user0 = Path(os.environ.get("STREAMD_SHARED", ""), "data", "cards", "User0_credit_card_transactions.csv")
    if user0.exists():
        source: dict[str, object] = {"path": str(user0.resolve())}
        cases.append(declare(user0.name, "user0", source, sql=USER0, label="is_fraud", categories=["card", "mcc"]))
    else:
        print(f"Left out: {user0.name}, which is not under STREAMD_SHARED.\n")
    return cases


def compare(case: Case) -> list[str]:
    """Trains both programs, and has each score with the other's model."""
    ours = case.ours("--split", case.split)
    theirs = case.peer("train", case.folder / "xgboost.json")
    checked = case.peer("check", case.folder / "model.json")
    scores = case.folder / "scores.parquet"
    streamd("sql", f"SELECT {case.predict('xgboost.json')} AS score FROM '{case.split}'", "-o", scores)
    back = case.peer("check", case.folder / "xgboost.json", scores)
    if max(checked["difference"], back["difference"]) > 1e-6:
        sys.exit(f"{case.title}: scores differ by {checked['difference']} and {back['difference']}")
    if max(abs(checked[name] - ours[name]) for name in ("auc", "precision")) > 1e-4:
        sys.exit(f"{case.title}: we report {ours}, and scikit-learn finds {checked}")
    return [
        case.title,
        f"{ours['train']:,}",
        f"{ours['test']:,} ({ours['positives']:,})",
        *(f"{figures[name]:.4f}" for name in ("auc", "precision") for figures in (ours, theirs)),
        f"{checked['difference']:.1e}",
        f"{back['difference']:.1e}",
    ]


def over_seeds(case: Case) -> list[str]:
    """A small test side says little, so this gives means, and the standard error of their difference."""
    splits = [case.folder / f"split-{seed}.parquet" for seed in range(SEEDS)]
    ours = [case.ours("--set", f"seed={seed}", "--split", split) for seed, split in enumerate(splits)]
    theirs = json.loads(execute(sys.executable, PEER, "quality", *splits)[1])
    row = [case.title]
    for name in ("auc", "precision"):
        leads = [our[name] - their[name] for our, their in zip(ours, theirs, strict=True)]
        row += [f"{statistics.mean(figures[name] for figures in side):.4f}" for side in (ours, theirs)]
        row.append(f"{statistics.mean(leads):+.4f} ± {statistics.stdev(leads) / SEEDS**0.5:.4f}")
    return row


def training_times(case: Case, runs: int) -> list[list[str]]:
    rounds = [(case.ours(), case.peer("train", case.folder / "xgboost.json")) for _ in range(1 + runs)][1:]
    rows = []
    for part, title in (("fit", "bins and trees"), ("whole", "from Parquet to a tested, saved model")):
        ours, theirs = (statistics.median(pair[i][part] for pair in rounds) for i in (0, 1))
        rows.append([case.title, title, f"{ours:.3f} s", f"{theirs:.3f} s", f"{ours / theirs:.2f}"])
    return rows


def scoring_rates(case: Case, runs: int) -> list[str]:
    """Ours is a whole process that reads Parquet. XGBoost's rows are already numbers in memory."""
    many = case.folder / "many.parquet"
    duckdb(f"COPY (SELECT s.* FROM range({SCORED_COPIES}), '{case.split}' s) TO '{many}'")
    _, [[rows, expected]] = duckdb(f"SELECT count(*), avg(_score) FROM '{many}'")
    ours, theirs = [], []
    for _ in range(1 + runs):
        cost, out = execute(
            STREAMD, "sql", "--format", "csv", f"SELECT avg({case.predict('model.json')}) FROM '{many}'"
        )
        if abs(float(out.split()[-1]) - float(expected)) > 1e-9:
            sys.exit(f"{case.title}: the mean score is {out}, not {expected}")
        ours.append(int(rows) / cost.seconds)
        theirs.append(case.peer("check", case.folder / "model.json")["rate"])
    rates = statistics.median(ours[1:]), statistics.median(theirs[1:])
    return [case.title, f"{int(rows):,}", *(f"{rate / 1e6:.1f} M" for rate in rates)]


def suite(runs: int) -> None:
    print(f"XGBoost {version('xgboost-cpu')}, scikit-learn {version('scikit-learn')}\n")
    large, small = generated(), public()
    table(
        ["Data", "Training rows", "Test rows (positive)", "AUC", "XGBoost's", "Average precision", "XGBoost's"]
        + ["Scores apart, our model", "Its model"],
        [compare(case) for case in large + small],
    )
    print()
    table(
        [f"Mean of {SEEDS} splits", "AUC", "XGBoost's", "Difference", "Average precision", "XGBoost's", "Difference"],
        [over_seeds(case) for case in small],
    )
    print()
    table(
        ["Data", "Training", "streamd", "XGBoost", "Ratio"],
        [row for case in large for row in training_times(case, runs)],
    )
    print()
    table(["Model", "Rows scored", "streamd, a second", "XGBoost, a second"], [scoring_rates(large[0], runs)])
