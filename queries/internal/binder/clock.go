package binder

import (
	"streamd/internal/expr"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

// stopClock gives a bounded run one present instant: that at which it was planned.
func (b *binder) stopClock(pos syntax.Pos, e *expr.Expr) *expr.Expr {
	if b.request.Live || e.Op != expr.OpCall || (e.Name != "now" && e.Name != "localtimestamp" && e.Name != "current_date") {
		return e
	}
	return b.cast(pos, expr.Constant(vector.Value{Type: vector.TimestampTZ, Int: b.started.UnixMicro()}), e.Type)
}
