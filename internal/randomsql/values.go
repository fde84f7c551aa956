package randomsql

import (
	"fmt"
	"strings"
)

// kind is a family of SQL types whose members mix freely. Its letter stands for it in a form.
type kind byte

const (
	integer   kind = 'i'
	decimal   kind = 'n'
	double    kind = 'f'
	text      kind = 's'
	boolean   kind = 'b'
	date      kind = 'd'
	timestamp kind = 't'
	instant   kind = 'z'
	interval  kind = 'v'
	blob      kind = 'x'
	// Values at the edges of BIGINT and DOUBLE take part in no arithmetic.
	edgeInteger kind = 'h'
	edgeDouble  kind = 'g'
)

// commonKinds lists each kind in proportion to its use.
var commonKinds = []kind("iiiiiiiinnnffssssbbddtzvxhg")

var typeNames = map[kind]string{
	integer: "INTEGER", decimal: "DECIMAL(9,2)", double: "DOUBLE", text: "VARCHAR", boolean: "BOOLEAN",
	date: "DATE", timestamp: "TIMESTAMP", instant: "TIMESTAMPTZ", interval: "INTERVAL", blob: "BLOB",
	edgeInteger: "BIGINT", edgeDouble: "DOUBLE",
}

// domains are small, so that values meet. Doubles are quarters, whose sums are exact in any order,
// and no two intervals are equal but spelled differently.
var domains = map[kind][]string{
	integer: {"-7", "-1", "0", "1", "1", "2", "2", "3", "3", "4", "5", "12"},
	decimal: {"-2.50", "-0.05", "0.00", "0.50", "1.00", "1.25", "2.00", "3.00", "19.99"},
	double:  {"-3.5", "-0.25", "0", "0.5", "1", "1.25", "2", "2.5", "3", "40.75"},
	text:    {"", " a ", "1", "12", "2.5", "2024-02-29", "A%b", "a", "a", "a_c", "ab", "abc", "abcdefghijklmnop", "abcdefghijklmnoq", "b", "it's, ok", "éa"},
	boolean: {"false", "true"},
	date:    {"1969-12-31", "1999-12-31", "2023-01-31", "2024-01-01", "2024-02-28", "2024-02-29", "2024-03-01", "2024-12-30"},
	timestamp: {
		"1969-12-31 23:59:59.5", "2023-01-31 12:00:00", "2024-01-01 00:00:00", "2024-02-28 23:30:00",
		"2024-02-29 00:00:00", "2024-02-29 13:45:10.25",
	},
	instant:  {"1969-12-31 22:00:00+00", "2024-01-01 00:00:00+00", "2024-02-29 00:00:00+00", "2024-02-29 13:45:10.25+00"},
	interval: {"00:00:00", "00:30:00", "13:00:00", "1 day", "1 day 02:00:00", "29 days"},
	blob:     {"a", "ab", "b", "zz"},

	edgeInteger: {"-9223372036854775808", "-2147483649", "0", "2", "4294967298", "9223372036854775806", "9223372036854775807"},
	edgeDouble:  {"-inf", "-1e300", "0", "5e-324", "2", "inf", "nan"},
}

func quote(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }

func (g *Generator) literal(k kind) string {
	if g.chance(4) {
		return fmt.Sprintf("CAST(NULL AS %s)", typeNames[k])
	}
	value := pick(g, domains[k])
	switch k {
	case integer, decimal, boolean:
		return "(" + value + ")"
	case double:
		return "(" + value + "e0)"
	case text:
		return quote(value)
	}
	return typeNames[k] + " " + quote(value)
}

// narrower gives the kinds that a set operation turns into their keys.
var narrower = map[kind]kind{decimal: integer, double: integer, timestamp: date, instant: timestamp, edgeInteger: integer}

// comparable gives a kind that may be compared with k, which is usually k.
func (g *Generator) comparable(k kind) kind {
	for _, family := range []string{"inf", "dtz", "ih", "fg"} {
		if strings.ContainsRune(family, rune(k)) && g.chance(12) {
			return pick(g, []kind(family))
		}
	}
	return k
}
