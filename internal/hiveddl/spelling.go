package hiveddl

import (
	"fmt"
	"regexp"
	"strings"

	"streamd/engine/batch"
)

func typeOf(t batch.Type) string {
	switch t.Kind {
	case batch.Null, batch.Integer:
		return "INT"
	case batch.Varchar, batch.Interval:
		return "STRING"
	case batch.Blob:
		return "BINARY"
	case batch.TimestampTZ:
		return "TIMESTAMP"
	}
	return t.String()
}

// unnameable matches what the metastore refuses in a column's name, and what clients act on even
// between backticks.
var unnameable = regexp.MustCompile(`^$|[,.:;'"\\[:cntrl:]]|\$\{|--`)

func nameable(column batch.Column) bool { return !unnameable.MatchString(column.Name) }

func identifier(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

func literal(text string) string { return "'" + escape(text) + "'" }

// escape writes in octal whatever could end a string, a comment or a statement, or start a variable.
// Clients look for those before they parse.
func escape(text string) string {
	var out strings.Builder
	for _, c := range []byte(text) {
		switch {
		case c == '\\':
			out.WriteString(`\\`)
		case c < ' ' || strings.IndexByte("'\"`;$", c) >= 0:
			fmt.Fprintf(&out, `\%03o`, c)
		default:
			out.WriteByte(c)
		}
	}
	return out.String()
}

// names holds the names that are taken, in lower case.
type names map[string]bool

// claim gives name, with a number if it is taken.
func (n names) claim(name string) string {
	free := name
	for i := 2; n[strings.ToLower(free)]; i++ {
		free = fmt.Sprintf("%s_%d", name, i)
	}
	n[strings.ToLower(free)] = true
	return free
}
