package dialect

import (
	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Cast converts as streamd's CAST or TRY_CAST does. It is empty if Flink cannot.
func Cast(sql string, from, to batch.Type, try bool) string {
	switch {
	case Type(from) == "" || Type(to) == "":
		return ""
	case from.Kind == batch.Null:
		return Null(to)
	case Type(from) == Type(to):
		return sql
	case from.Kind == batch.Varchar:
		return fromText(sql, to, try)
	case to.Kind == batch.Varchar:
		return toText(sql, from)
	case isTime(from) && to.Kind == batch.Date:
		return As("FLOOR("+sql+" TO DAY)", to)
	case isTime(from):
		return As(sql, to)
	case to.Kind == batch.Boolean:
		return "(" + sql + " <> 0)"
	case from.Kind == batch.Boolean:
		return Cast(fill("CASE WHEN {0} THEN 1 WHEN NOT {0} THEN 0 END", sql), vector.Integer, to, try)
	case to.Kind == batch.Double, from.Kind == batch.Integer && to.Kind == batch.BigInt:
		return As(sql, to)
	case from.Kind == batch.Double && isInteger(to):
		toEven := fill("CASE WHEN {0} - FLOOR({0}) = 0.5 THEN 2 * FLOOR({0} / 2 + 0.5) ELSE ROUND({0}, 0) END", sql)
		return choice("ABS("+sql+") < 1E19", narrow(As(toEven, vector.Decimal(20, 0)), to, try), misfit(sql, to, try))
	case from.Kind == batch.Double:
		return ""
	case from.Kind == batch.Decimal && isInteger(to):
		return narrow(As(sql, vector.Decimal(maxDigits, 0)), to, try)
	case isInteger(to):
		return narrow(sql, to, try)
	case try || holds(to, from):
		return As(sql, to)
	}
	return choice(As(sql, to)+" IS NULL", misfit(sql, to, false), As(sql, to))
}

// holds tells whether a decimal type has room for every value of an exact type.
func holds(to, from batch.Type) bool {
	whole := map[batch.Kind]uint8{batch.Integer: 10, batch.BigInt: 19, batch.Decimal: from.Precision - from.Scale}[from.Kind]
	if from.Scale > to.Scale {
		whole++ // Rounding may carry.
	}
	return whole <= to.Precision-to.Scale
}

func toText(sql string, from batch.Type) string {
	text := As(sql, vector.Varchar)
	switch from.Kind {
	case batch.Boolean:
		return "LOWER(" + text + ")"
	case batch.Timestamp:
		return "RTRIM(RTRIM(" + text + ", '0'), '.')"
	case batch.Double, batch.TimestampTZ:
		return ""
	}
	return text
}
