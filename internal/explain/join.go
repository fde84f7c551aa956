package explain

import (
	"fmt"
	"strings"

	"streamd/internal/plan"
)

var joinNames = [...]string{
	plan.InnerJoin: "Inner", plan.LeftJoin: "Left", plan.RightJoin: "Right", plan.FullJoin: "Full",
	plan.SemiJoin: "Semi", plan.AntiJoin: "Anti", plan.RightSemiJoin: "Right semi", plan.RightAntiJoin: "Right anti",
	plan.SingleJoin: "Single", plan.MarkJoin: "Mark",
}

func join(n *plan.Join, number int) string {
	kind := joinNames[n.Kind]
	if n.Kind == plan.InnerJoin && len(n.Keys) == 0 && n.Residual == nil {
		kind = "Cross"
	}
	text := fmt.Sprintf("%s join #%d", kind, number)
	keys := make([]string, len(n.Keys))
	for i, key := range n.Keys {
		operator := " = "
		if n.NullAware && i == 0 {
			operator = " IN "
		} else if key.NullsEqual {
			operator = " IS NOT DISTINCT FROM "
		}
		keys[i] = key.Left.Name + operator + key.Right.Name
	}
	if len(keys) > 0 {
		text += " on " + strings.Join(keys, " AND ")
	}
	if n.Residual != nil {
		text += " where " + n.Residual.String()
	}
	if n.Kind == plan.MarkJoin {
		text = named(text, n.Mark)
	}
	return text
}

func build(n *plan.Join) string {
	text := "builds its second input"
	if n.BuildRows > 0 {
		text += ", about " + rows(n.BuildRows)
	}
	if n.Partitioned() {
		return text + ": partitioned"
	}
	return text + ": one table shared by all workers"
}
