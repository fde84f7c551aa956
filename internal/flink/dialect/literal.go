// Package dialect writes typed expressions in Flink SQL, so that they keep streamd's meaning.
//
// Every expression that it gives has exactly the Flink type that [Type] names for it, and can stand
// as an operand without brackets. A TIMESTAMPTZ is a TIMESTAMP on the clock of UTC.
package dialect

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// Name quotes an identifier.
func Name(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

// Quote gives a bare string literal, as options and patterns need.
func Quote(text string) string {
	text = strings.ReplaceAll(text, "'", "''")
	if !strings.ContainsFunc(text, isControl) {
		return "'" + text + "'"
	}
	var escaped strings.Builder
	for _, r := range text {
		if isControl(r) || r == '\\' {
			fmt.Fprintf(&escaped, `\%04X`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return "U&'" + escaped.String() + "'"
}

func isControl(r rune) bool { return r < ' ' }

// Text gives a text value. A bare literal is a CHAR, which Flink may pad with spaces.
func Text(text string) string { return "CAST(" + Quote(text) + " AS STRING)" }

// List gives text values for IN.
func List(texts []string) string {
	values := make([]string, len(texts))
	for i, text := range texts {
		values[i] = Text(text)
	}
	return "(" + strings.Join(values, ", ") + ")"
}

// Type names a type. It is empty for those that have no counterpart.
func Type(t batch.Type) string {
	switch t.Kind {
	case batch.Null, batch.Integer:
		return "INT"
	case batch.Varchar:
		return "STRING"
	case batch.Timestamp, batch.TimestampTZ:
		return "TIMESTAMP(6)"
	case batch.Blob, batch.Interval:
		return ""
	default:
		return t.String()
	}
}

// As is Flink's own cast, for a value that is known to fit.
func As(sql string, t batch.Type) string { return "CAST(" + sql + " AS " + Type(t) + ")" }

// Null is the NULL of a type.
func Null(t batch.Type) string { return As("NULL", t) }

func double(x float64) string {
	switch {
	case math.IsNaN(x):
		return "CAST('NaN' AS DOUBLE)"
	case math.IsInf(x, 1):
		return "CAST('Infinity' AS DOUBLE)"
	case math.IsInf(x, -1):
		return "CAST('-Infinity' AS DOUBLE)"
	}
	return "CAST('" + strconv.FormatFloat(x, 'g', -1, 64) + "' AS DOUBLE)"
}

func literal(v vector.Value) string {
	switch kind := v.Type.Kind; {
	case v.Null:
		return Null(v.Type)
	case kind == batch.Boolean:
		return strings.ToUpper(strconv.FormatBool(v.Bool))
	case kind == batch.Varchar:
		return Text(v.String)
	case kind == batch.Double:
		return double(v.Float)
	case kind == batch.Date:
		return "DATE " + Quote(scalar.Format(v))
	case isTimestamp(v.Type):
		return As("TIMESTAMP "+Quote(scalar.Format(vector.Value{Type: vector.Timestamp, Int: v.Int})), v.Type)
	}
	return As(scalar.Format(v), v.Type)
}

// Interval gives a length of time. It is empty unless that is whole milliseconds, and under 1,000 days.
func Interval(micros int64) string {
	sign := ""
	if micros < 0 {
		sign, micros = "-", -micros
	}
	if micros%1000 != 0 || micros >= 1000*vector.MicrosPerDay {
		return ""
	}
	ms := micros / 1000
	return fmt.Sprintf("INTERVAL '%s%d %02d:%02d:%02d.%03d' DAY(3) TO SECOND", sign, ms/86_400_000, ms/3_600_000%24, ms/60_000%60, ms/1000%60, ms%1000)
}

// Fail stops the job with a message, unless that is NULL. Flink SQL cannot raise an error, but a cast
// that fails quotes its input, where [Failure] finds it again.
func Fail(message string, t batch.Type) string {
	cast := "CAST('<streamd>' || " + message + " || '</streamd>' AS INT)"
	if t.Kind == batch.Boolean {
		return "(" + cast + " = 0)"
	}
	return As(As(cast, vector.Varchar), t)
}

// Failure finds the message of a [Fail] in a stack trace.
func Failure(trace string) (message string, found bool) {
	match := regexp.MustCompile(`For input string: '<streamd>(.*?)</streamd>`).FindStringSubmatch(trace)
	if match == nil {
		return "", false
	}
	return match[1], true
}

func isTimestamp(t batch.Type) bool { return t.Kind == batch.Timestamp || t.Kind == batch.TimestampTZ }
func isTime(t batch.Type) bool      { return isTimestamp(t) || t.Kind == batch.Date }
func isInteger(t batch.Type) bool   { return t.Kind == batch.Integer || t.Kind == batch.BigInt }
func isExact(t batch.Type) bool     { return isInteger(t) || t.Kind == batch.Decimal }

// fill puts the arguments in place of {0}, {1} and so on.
func fill(form string, args ...string) string {
	var pairs []string
	for i, arg := range args {
		pairs = append(pairs, "{"+strconv.Itoa(i)+"}", arg)
	}
	return strings.NewReplacer(pairs...).Replace(form)
}
