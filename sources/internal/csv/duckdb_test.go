package csv

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"streamd/internal/spec"
	"streamd/internal/testenv"
)

func sharedFiles(t *testing.T, pattern string) (paths, texts []string) {
	paths, _ = filepath.Glob(testenv.Shared(t, "data", pattern))
	if len(paths) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, string(text))
	}
	return paths, texts
}

func checkAnswer(t *testing.T, name string, got *outcome, answer testenv.Answer) {
	if answer.Error != "" || got.rejected != nil || len(got.rows) != len(answer.Rows) {
		t.Errorf("%s: %d rows and %d rejected; DuckDB has %d rows %s", name, len(got.rows), len(got.rejected), len(answer.Rows), answer.Error)
		return
	}
	for i, row := range answer.Rows {
		values := slices.Repeat([]string{"∅"}, len(row))
		for c, value := range row {
			if value != nil {
				values[c] = *value
			}
		}
		if want := strings.Join(values, "|"); got.rows[i] != want {
			t.Errorf("%s, row %d:\n got %s\nwant %s", name, i, got.rows[i], want)
			return
		}
	}
}

func TestInferredFilesEqualDuckDB(t *testing.T) {
	var paths, texts, queries []string
	for _, pattern := range []string{"csv-spectrum/*.csv", "taxi/years/*.csv", "tpch/tbl-sf0.001/*.tbl"} {
		p, x := sharedFiles(t, pattern)
		paths, texts = append(paths, p...), append(texts, x...)
	}
	for i, path := range paths {
		// DuckDB needs one kind of line end, and no empty fields beyond the last column.
		tidy := texts[i]
		if strings.Contains(path, "taxi") {
			tidy = strings.ReplaceAll(tidy, "\r", "")
		}
		if strings.Contains(path, "green") {
			tidy = strings.ReplaceAll(tidy, ",,\n", "\n")
		}
		copied := filepath.Join(t.TempDir(), "tidy.csv")
		if err := os.WriteFile(copied, []byte(strings.ReplaceAll(tidy, "|\n", "\n")), 0o600); err != nil {
			t.Fatal(err)
		}
		queries = append(queries, fmt.Sprintf("FROM read_csv('%s')", copied))
	}
	for i, answer := range testenv.DuckDB(t, queries...) {
		schema, got := readAll(t, spec.Source{}, paths[i], texts[i])
		checkAnswer(t, paths[i], got, answer)
		var want []string
		for c, name := range answer.Columns {
			want = append(want, name+" "+answer.Types[c])
		}
		if spell(schema) != strings.Join(want, "; ") {
			t.Errorf("%s:\n got %s\nwant %s", paths[i], spell(schema), strings.Join(want, "; "))
		}
	}
}

func TestCSVSpectrum(t *testing.T) {
	paths, texts := sharedFiles(t, "csv-spectrum/*.csv")
	for i, path := range paths {
		var records []map[string]string
		_, expected := sharedFiles(t, "csv-spectrum/"+strings.TrimSuffix(filepath.Base(path), "csv")+"json")
		if err := json.Unmarshal([]byte(expected[0]), &records); err != nil {
			t.Fatal(err)
		}
		names := slices.Sorted(maps.Keys(records[0]))
		var want []string
		for _, record := range records {
			var values []string
			for _, name := range names {
				values = append(values, record[name])
			}
			want = append(want, strings.Join(values, "|"))
		}
		_, got := readAll(t, spec.Source{Columns: declare(t, strings.Join(names, " text; ")+" text")}, path, texts[i])
		checkOutcome(t, got, want, nil)
	}
}

func TestTaxiLayoutsEqualDuckDB(t *testing.T) {
	pattern := "taxi/day/*-2015-12-01-18*.csv"
	_, texts := sharedFiles(t, pattern)
	_, got := readAll(t, spec.Source{
		Columns: declare(t, "pickup timestamp; dropoff timestamp; lon double; lat double"),
		Layouts: []spec.Layout{{Tag: "yellow", Fields: []int{2, 3, 10, 11}}, {Tag: "green", Fields: []int{2, 3, 8, 9}}},
	}, "", texts...)
	checkAnswer(t, pattern, got, testenv.DuckDB(t, fmt.Sprintf(`
		SELECT f[3]::TIMESTAMP, f[4]::TIMESTAMP, f[if(f[1] = 'green', 9, 11)]::DOUBLE, f[if(f[1] = 'green', 10, 12)]::DOUBLE
		FROM (SELECT split(line, ',') f FROM read_csv('%s', sep = '|', header = false, columns = {line: 'VARCHAR'}))`,
		testenv.Shared(t, "data", pattern)))[0])
}
