package expr

import (
	"os"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/vector"
)

func mustParse(t testing.TB, text string) *Expr {
	t.Helper()
	e, err := parse(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return e
}

// pinned lists expressions with the type and text that DuckDB gives for them.
func pinned(t *testing.T) (expressions, answers []string) {
	data, err := os.ReadFile("testdata/pinned.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(data)) {
		text, answer, _ := strings.Cut(strings.TrimRight(line, "\r\n"), " => ")
		expressions, answers = append(expressions, text), append(answers, answer)
	}
	return expressions, answers
}

func answer(text string) string {
	result, typeName, err := evaluate(text)
	if err != nil {
		return failed
	}
	return typeName + " " + result
}

func TestPinnedValues(t *testing.T) {
	expressions, want := pinned(t)
	for i, text := range expressions {
		if got := answer(text); got != want[i] {
			t.Errorf("%s gives %s, want %s", text, got, want[i])
		}
	}
}

func TestErrorsGiveValueAndRemedy(t *testing.T) {
	for _, c := range []struct {
		text, message string
		isUsage       bool
	}{
		{"lengtth(s)", `did you mean "length"?`, true},
		{"length(i)", "\"length\" does not take (INTEGER)\n  CAST the arguments to one of: (VARCHAR)", true},
		{"substring(s)", "write substring(text, start[, count])", true},
		{"s < i", "the types VARCHAR and INTEGER do not mix", true},
		{"d = 'soon'", `the text "soon" is not a valid DATE`, true},
		{"date_trunc('huor', ts)", `did you mean "hour"?`, true},
		{"regexp_matches(s, '(')", `cannot use the pattern "("`, true},
		{"timezone('Mars', ts)", `"Mars" is not a time zone`, true},
		{"round(p, i)", "must be a constant", true},
		{"i::date", "cannot cast INTEGER to DATE", true},
		{"'$5'::integer", "cannot cast the VARCHAR \"$5\" to INTEGER\n  TRY_CAST", false},
		{"2147483647 + 1", "overflow: 2147483647 + 1 does not fit in INTEGER", false},
		{"5 % 0", "NULLIF", false},
		{"repeat('ab', 9223372036854775807)", "16 MiB", false},
		{"lpad('a', 9223372036854775807, 'b')", "16 MiB", false},
		{"if(true, error('no good'), 1)", `"no good"`, false},
	} {
		_, _, err := evaluate(c.text)
		if err == nil || !strings.Contains(err.Error(), c.message) || fault.IsUsage(err) != c.isUsage {
			t.Errorf("%s: got %v, want %s (usage: %v)", c.text, err, c.message, c.isUsage)
		}
	}
}

func TestFold(t *testing.T) {
	for text, want := range map[string]string{
		"d <= (DATE '1998-12-01' - INTERVAL '90 days')": "d <= DATE '1998-09-02'",
		"d < TIMESTAMP '2020-01-01 12:00:00'":           "d <= DATE '2020-01-01'",
		"24 > p":                                        "p < 24.00",
		"p >= (0.06 - 0.01)":                            "p >= 0.05",
		"p > 0.055":                                     "p >= 0.06",
		"i < 2.5":                                       "i < 3",
		"n <= 2.4e0":                                    "n <= 2",
		"i = 2.5":                                       "CAST(i AS DECIMAL(11,1)) = 2.5",
		"i < 5000000000":                                "CAST(i AS BIGINT) < 5000000000",
		"i IN (1.0, 2.0)":                               "i IN (1, 2)",
		"s IN ('a')":                                    "s = 'a'",
		"NOT (x < y)":                                   "x >= y",
		"NOT NOT ok":                                    "ok",
		"ok AND true AND (i > 1 AND ok)":                "ok AND i > 1",
		"(ok OR i = j) AND (1 < 2 OR ok)":               "ok OR i = j",
		"i + NULL":                                      "NULL",
		"coalesce(NULL, i, 3, j)":                       "coalesce(i, 3)",
		"CASE WHEN false THEN i WHEN ok THEN j WHEN true THEN 1 ELSE 2 END": "CASE WHEN ok THEN j ELSE 1 END",
		"if(ok, 1 // 0, i - (j - 1))":                                       "CASE WHEN ok THEN 1 // 0 ELSE i - (j - 1) END",
		"random() < 2":                                                      "random() < 2.0",
	} {
		e := Fold(mustParse(t, text))
		if e.String() != want || Fold(e) != e {
			t.Errorf("%s folds to %s and then %s, want %s", text, e, Fold(e), want)
		}
	}
}

func TestProperties(t *testing.T) {
	for text, want := range map[string][3]bool{ // strict, can fail, volatile
		"i + 1":                  {true, true, false},
		"p + q":                  {true, false, false},
		"i // 2":                 {true, false, false},
		"i // j":                 {true, true, false},
		"s LIKE 'a%'":            {true, false, false},
		"date_trunc('hour', ts)": {true, false, false},
		"s::?integer":            {true, false, false},
		"coalesce(s::integer)":   {false, true, false},
		"i IN (1, j)":            {false, false, false},
		"x < random()":           {true, false, true},
	} {
		e := mustParse(t, text)
		if got := [3]bool{e.Strict(), e.CanFail(), e.Volatile()}; got != want {
			t.Errorf("%s: strict, can fail, volatile = %v, want %v", text, got, want)
		}
	}
}

func TestCoerceAllowsOnlyImplicitCasts(t *testing.T) {
	for text, want := range map[string]bool{"i": true, "'12'": true, "NULL::date": true, "'a'": false, "s": false, "x": false} {
		if e, err := Coerce(mustParse(t, text), vector.BigInt); (err == nil) != want || (want && e.Type != vector.BigInt) {
			t.Errorf("%s as BIGINT: %v, %v", text, e, err)
		}
	}
}

func TestVolatileCalls(t *testing.T) {
	exprs := []*Expr{mustParse(t, "random()"), mustParse(t, "random()"), mustParse(t, "now() = now()")}
	results, err := Compile(exprs, nil).Eval(&batch.Batch{Len: 2})
	if err != nil {
		t.Fatal(err)
	}
	if a, b := results[0].Floats, results[1].Floats; a[0] == a[1] || a[0] == b[0] || !results[2].Bools[0] {
		t.Errorf("random() gave %v and %v, and now() = now() %v", a, b, results[2].Bools)
	}
}

func TestMissingColumnIsAnError(t *testing.T) {
	e, b := mustParse(t, "i > 1"), &batch.Batch{Len: 1}
	if _, err := Compile([]*Expr{e}, nil).Eval(b); err == nil {
		t.Error("Eval gave no error")
	}
	if _, err := CompileFilter(e, nil).Select(b); err == nil {
		t.Error("Select gave no error")
	}
}
