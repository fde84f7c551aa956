package main

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"streamd/internal/testenv"
)

func smallBank(t *testing.T) (dir string) {
	dir = filepath.Join(t.TempDir(), "bank")
	streamd(t, "init", "medallion", dir)
	streamd(t, "gen", "medallion", filepath.Join(dir, "data"), "--rows", "8000", "--span", "2d")
	return dir
}

func TestScoringJoinsLiveState(t *testing.T) {
	dir := smallBank(t)
	file := filepath.Join(dir, "data", "transactions_data.csv")
	text, err := os.ReadFile(file)
	must(t, err)
	lines := strings.SplitAfter(string(text), "\n")
	must(t, os.WriteFile(file, []byte(strings.Join(lines[:7001], "")), 0o666))
	streamd(t, "run", dir, "--catch-up")
	streamd(t, "train", dir, "fraud")
	must(t, os.WriteFile(file, text, 0o666))
	streamd(t, "run", dir, "--catch-up")

	live := "'" + filepath.Join(dir, "out", "scored_transactions") + "'"
	got := streamd(t, "sql", "-p", dir, "--format", "csv",
		"SELECT (SELECT count(*) FROM "+live+") AS scored, count(*) AS unlike FROM (FROM "+live+" EXCEPT ALL FROM scored_transactions)")
	if want := "scored,unlike\n1000,0\n"; got != want {
		t.Errorf("against a bounded run: got %q, want %q", got, want)
	}
}

func TestModelsPassBothWaysWithXGBoost(t *testing.T) {
	python, dir := testenv.Python(t), smallBank(t)
	type figures struct {
		AUC, Precision, Difference float64
		AveragePrecision           float64 `json:"average_precision"`
	}
	run := func(name string, args ...string) (f figures) {
		cmd := exec.Command(name, args...)
		cmd.Stderr = os.Stderr
		output, err := cmd.Output()
		must(t, err)
		must(t, json.Unmarshal(output, &f))
		return f
	}
	const peer = "../../bench/model_xgboost.py"
	split, theirs, scores := filepath.Join(dir, "split.parquet"), filepath.Join(dir, "xgboost.json"), filepath.Join(dir, "scores.parquet")
	report := run("streamd", "train", dir, "fraud", "--format", "json", "--split", split)
	checked := run(python, peer, "check", split, filepath.Join(dir, "models", "fraud.json"))
	if checked.AUC == 0 || checked.Difference > 1e-6 || math.Abs(checked.AUC-report.AUC) > 1e-6 || math.Abs(checked.Precision-report.AveragePrecision) > 1e-6 {
		t.Errorf("we report %+v, and XGBoost and scikit-learn find %+v", report, checked)
	}
	run(python, peer, "train", split, theirs)
	streamd(t, "sql", "-o", scores, "SELECT PREDICT('"+theirs+
		"', amount_usd, credit_limit_usd, merchant_state, card_brand, card_type, has_chip, description) AS score FROM '"+split+"'")
	if back := run(python, peer, "check", split, theirs, scores); back.AUC == 0 || back.Difference > 1e-6 {
		t.Errorf("on XGBoost's model: %+v", back)
	}
}
