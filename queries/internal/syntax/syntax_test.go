package syntax

import (
	"errors"
	"strings"
	"testing"

	"streamd/internal/fault"
)

func parse(t *testing.T, text string) *Statement {
	t.Helper()
	statement, err := Parse(&Source{Text: text})
	if err != nil {
		t.Fatalf("%.200s: %v", text, err)
	}
	return statement
}

func TestTitlesShowPrecedence(t *testing.T) {
	for text, want := range map[string]string{
		"t.Fare":                         "Fare",
		"1 + 2 * -a - 4":                 "((1 + (2 * (-(a)))) - 4)",
		"-2 ^ 3 ** 2":                    "((-2 ^ 3) ^ 2)",
		"-a::int":                        "(-(CAST(a AS INT)))",
		"a || b + 1 LIKE c":              "((a || (b + 1)) ~~ c)",
		"NOT a = 1 AND b OR c OR d":      "(((NOT (a = 1)) AND b) OR c OR d)",
		"a <> b IS NULL":                 "((a != b) IS NULL)",
		"a NOT BETWEEN 1 AND 2 AND b":    "((NOT (a BETWEEN 1 AND 2)) AND b)",
		"a NOT IN (1, 'it''s',)":         "(NOT (a IN (1, 'it''s')))",
		"a > ALL (SELECT\n 1)":           "(NOT (a <= ANY(SELECT 1)))",
		"((SELECT 1) + 1)":               "((SELECT 1) + 1)",
		"((SELECT 1) UNION SELECT 2)":    "((SELECT 1) UNION SELECT 2)",
		"COUNT(*)":                       "count_star()",
		`sum(DISTINCT "end", "a b", c)`:  `sum(DISTINCT "end", "a b", c)`,
		"extract(YEAR FROM date)":        "date_part('year', date)",
		"position('a' IN s)":             "strpos(s, 'a')",
		"trim(LEADING 'x' FROM s)":       "ltrim(s, 'x')",
		"substring(s FOR 2)":             "substring(s, 1, 2)",
		"ts AT TIME ZONE 'UTC' + 1":      "(timezone('UTC', ts) + 1)",
		"interval + INTERVAL '9' DAY(3)": "(interval + to_days('9'))",
		"CASE a WHEN 1 THEN 2 END":       "CASE a WHEN (1) THEN (2) ELSE NULL END",
		"sum(a) FILTER (b) OVER (PARTITION BY c ORDER BY d DESC ROWS 1 PRECEDING)": "sum(a) FILTER (WHERE b) OVER " +
			"(PARTITION BY c ORDER BY d DESC ROWS BETWEEN 1 PRECEDING AND CURRENT ROW)",
	} {
		if got := Title(parse(t, "SELECT "+text).Query.Body.(*Select).Items[0].Value); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

// Checkpoints hold this text, so a change here would make every stored query look changed.
func TestNormalisedTextIsStable(t *testing.T) {
	const want = `select "a""b" , count ( * ) , 'It''s' from t where t . x >= 1.50e3`
	for _, text := range []string{
		want,
		"\ufeffSELECT \"A\"\"b\",Count(*), /* why /* so */ */ 'It''s'\r\nFROM T -- all\nWHERE t.X>=1.50E3;",
	} {
		if got := parse(t, text).Normalised; got != want {
			t.Errorf("%s: got %s", text, got)
		}
	}
}

func TestFaultsPointIntoTheUsersFile(t *testing.T) {
	_, err := Parse(&Source{Text: "SELECT a\r\n  FROM é WHER x\r\n", Start: fault.Place{File: "p.yaml", Line: 7, Column: 5}})
	const want = `p.yaml:8:19: expected the end of the query, but found "x"
      FROM é WHER x
                  ^
  did you mean WHERE instead of "WHER"?`
	if err == nil || err.Error() != want || !fault.IsUsage(err) {
		t.Errorf("got\n%v\nwant\n%s", err, want)
	}
}

// In each case § marks where the caret must stand.
func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"§ -- nothing":                             "the query is empty",
		"§DROP TABLE t":                            "DROP is not supported",
		"SELECT cont(§*) FROM t":                   "write count(*)",
		"§SELCT 1":                                 "did you mean SELECT?",
		"SELECT 1; §SELECT 2":                      "more than one statement",
		"SELECT a FORM §t":                         `did you mean FROM instead of "FORM"?`,
		"SELECT (1 + 2§":                           `expected ")", but the query ends here`,
		"SELECT a, §end FROM t":                    `write "end"`,
		"SELECT §'abc":                             "this string never ends",
		"SELECT 1 §/* a /* b */":                   "this comment never ends",
		`SELECT §""`:                               "a name cannot be empty",
		"SELECT §`a`":                              "plain double quotes",
		"SELECT §\xff":                             "not valid UTF-8",
		"SELECT §0x1F":                             `"0x1F" is not a number`,
		"SELECT 1 < 2 §< 3":                        "cannot be chained",
		"SELECT INTERVAL 5 §MINUTS":                "did you mean MINUTES?",
		"SELECT INTERVAL '5' §MINUT":               "did you mean MINUTES?",
		"WITH §RECURSIVE r AS (SELECT 1) FROM r":   "WITH RECURSIVE is not supported",
		"FROM §HOP(t, ts, 1)":                      "HOP has the wrong number of arguments",
		"FROM TABLE(§CUMULATE(TABLE t))":           "CUMULATE windows are not supported",
		"FROM §data.csv":                           "put its path in single quotes",
		"FROM a JOIN b §WHERE x":                   "expected ON or USING",
		"FROM a §ASOF JOIN b ON x":                 "ASOF JOIN is not supported",
		"FROM t §GROUP BY CUBE(a,b,c,d,e,f,g,h,i)": "more than 256 grouping sets",
	} {
		before, after, _ := strings.Cut(text, "§")
		_, err := Parse(&Source{Text: before + after})
		got, ok := errors.AsType[*fault.Error](err)
		if !ok || !strings.Contains(got.Error(), want) || got.Caret != len(before)+1 || got.Remedy == "" {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	const n = 10_000
	many := func(text string) string { return strings.Repeat(text, n) }
	for _, text := range []string{"SELECT a" + many(" OR a AND b"), "SELECT 1" + many(" UNION SELECT 1 + 1"), "SELECT a IN (1" + many(", 1 + 1") + ")"} {
		parse(t, text)
	}
	for text, want := range map[string]string{
		"SELECT " + many("("):                             "nested more than 200",
		"SELECT " + many("NOT ") + "a":                    "nested more than 200",
		"SELECT " + many("- ") + "a":                      "nested more than 200",
		"SELECT " + many("CASE WHEN "):                    "nested more than 200",
		many("DESCRIBE ") + "t":                           "nested more than 200",
		"FROM a" + many(" JOIN a"):                        "nested more than 200",
		"SELECT a" + many(" + a"):                         "more than 1000 operations",
		"SELECT a" + many("::int"):                        "more than 1000 operations",
		"FROM a" + many(", a"):                            "more than 1000 operations",
		"FROM a" + many(" EXCEPT FROM a"):                 "more than 1000 operations",
		"FROM a" + many(" UNION FROM a UNION ALL FROM a"): "more than 1000 operations",
	} {
		if _, err := Parse(&Source{Text: text}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", text, err, want)
		}
	}
}
