package syntax

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"streamd/internal/fault"
)

// parameter reads $name. Its value enters the tree as a constant, and never passes through the lexer.
func (p *parser) parameter() Expr {
	t := p.next()
	names := slices.Sorted(maps.Keys(p.source.Parameters))
	at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, t.text) })
	if at < 0 {
		p.fail(t.pos, fmt.Sprintf("there is no filter %q", t.text), fault.Suggest(t.text, names))
	}
	given, value := p.source.Parameters[names[at]], &Literal{Pos: t.pos, Kind: Null}
	if given.Given {
		value.Kind, value.Text = String, given.Text
	}
	return &Cast{Pos: t.pos, Value: value, Type: Name{Pos: t.pos, Text: given.Type}}
}
