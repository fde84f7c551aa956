package plan

// HoldsResult tells whether a live node can give all of its current rows again, for a new sink.
func HoldsResult(n Node) bool {
	switch n := n.(type) {
	case *Aggregate:
		return n.Clock == nil
	case *Join:
		return n.Live.Updating
	case *Rank:
		return n.Updating
	case *Values, *Series:
		return true
	}
	return false
}

// ChangingTables lists the updating tables whose rows reach a live node's output with no operator
// on the way that holds them. Only their sources know their earlier rows.
func ChangingTables(n Node) (tables []*Table) {
	if id, _ := StateOf(n); id != "" {
		return nil
	}
	switch n := n.(type) {
	case *Ref:
		return ChangingTables(n.Query.Root)
	case *Scan:
		if n.Table.Updating && n.Stream == Rows {
			return []*Table{n.Table}
		}
	}
	for _, input := range n.Inputs() {
		tables = append(tables, ChangingTables(*input)...)
	}
	return tables
}
