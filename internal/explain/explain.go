// Package explain shows a plan to people.
package explain

import (
	"strings"

	"streamd/internal/plan"
)

// Render draws a tree for each query, with rows flowing upwards. note, which may be nil, gives
// more text for a node's line.
func Render(g *plan.Graph, note func(plan.Node) string) string {
	r := renderer{note: note, joins: map[*plan.Join]int{}}
	for i, q := range g.Queries {
		if i > 0 {
			r.text.WriteString("\n")
		}
		r.text.WriteString(heading(g, q) + "\n")
		r.tree(q.Root, "", true)
	}
	return r.text.String()
}

type renderer struct {
	text strings.Builder
	note func(plan.Node) string
	// joins numbers the joins drawn so far, for key filters to refer to.
	joins map[*plan.Join]int
}

func heading(g *plan.Graph, q *plan.Query) string {
	text := "Query " + q.Name
	switch {
	case q.Updating:
		text += " (updating)"
	case g.Live:
		text += " (append-only)"
	}
	var sinks []string
	for _, output := range g.Outputs {
		if output.Query == q {
			sinks = append(sinks, strings.TrimSpace("sink "+output.Sink))
		}
	}
	if len(sinks) > 0 {
		text += " -> " + strings.Join(sinks, ", ")
	}
	return text
}

func (r *renderer) tree(n plan.Node, indent string, last bool) {
	branch, below := "├─ ", "│  "
	if last {
		branch, below = "└─ ", "   "
	}
	line, details := r.describe(n)
	if r.note != nil {
		if note := r.note(n); note != "" {
			line += "  [" + note + "]"
		}
	}
	r.text.WriteString(indent + branch + line + "\n")
	inputs := n.Inputs()
	margin := "   "
	if len(inputs) > 0 {
		margin = "│  "
	}
	for _, detail := range details {
		r.text.WriteString(indent + below + margin + detail + "\n")
	}
	for i, input := range inputs {
		r.tree(*input, indent+below, i == len(inputs)-1)
	}
}

// list describes each item, with commas between.
func list[T any](items []T, describe func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = describe(item)
	}
	return strings.Join(texts, ", ")
}

func names(columns []plan.Column) string {
	return list(columns, func(c plan.Column) string { return c.Name })
}
