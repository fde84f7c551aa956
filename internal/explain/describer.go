package explain

import "streamd/internal/plan"

// Describer words the nodes of one plan, which it is to be given parents first.
type Describer struct{ r renderer }

// NewDescriber makes a Describer.
func NewDescriber() *Describer { return &Describer{renderer{joins: map[*plan.Join]int{}}} }

// Describe gives a node's line of Render, and the lines that go under it.
func (d *Describer) Describe(n plan.Node) (line string, details []string) { return d.r.describe(n) }
