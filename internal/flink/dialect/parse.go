package dialect

import "streamd/engine/batch"

const (
	wholePattern  = `^[+-]?\d+(\.0*)?$`
	numberPattern = `^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?\d?)?$`
	timePattern   = `^\d{4}-\d\d-\d\d([ T]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?(Z|\+00(:00)?)?)?$`
)

// Plain gives the pattern of the spellings that [Parse] reads, for Go and Java alike.
func Plain(t batch.Type) string {
	switch {
	case t.Kind == batch.Boolean:
		return `(?i)^(true|t|yes|y|1|false|f|no|n|0)$`
	case isTime(t):
		return timePattern
	case isExact(t) && t.Scale == 0:
		return wholePattern
	case t.Kind == batch.Decimal || t.Kind == batch.Double:
		return numberPattern
	}
	return ""
}

// Parse reads trimmed text in its plain spelling, and gives NULL for any other. Flink's own cast
// would cut 1.5 to an integer, and take the 30th of February for the 28th.
func Parse(text string, to batch.Type) string { return parse(text, to, Plain(to)) }

func parse(text string, to batch.Type, pattern string) string {
	plain := "REGEXP(" + text + ", " + Quote(pattern) + ")"
	try := func(sql string) string { return "TRY_CAST(" + sql + " AS " + Type(to) + ")" }
	date := "TRY_CAST(SUBSTR(" + text + ", 1, 10) AS DATE)"
	switch {
	case to.Kind == batch.Varchar:
		return text
	case to.Kind == batch.Date:
		return choice(plain, date, Null(to))
	case isTimestamp(to):
		bare := fill("CASE WHEN CHAR_LENGTH({0}) > 19 THEN SPLIT_INDEX(RTRIM({0}, 'Z'), '+', 0) ELSE {0} END", text)
		return choice(plain+" AND "+date+" IS NOT NULL", try("REPLACE("+bare+", 'T', ' ')"), Null(to))
	case to.Kind == batch.Double:
		return choice(plain, try(text),
			"REGEXP("+text+", '(?i)^[+-]?nan$')", "CAST('NaN' AS DOUBLE)",
			"REGEXP("+text+", '(?i)^[+-]?inf(inity)?$')", try("REGEXP_REPLACE("+text+", '[a-zA-Z]+', 'Infinity')"), Null(to))
	}
	return choice(plain, try(text), Null(to))
}

// fromText is CAST, which unlike a file's reader rounds a fraction to an integer.
func fromText(text string, to batch.Type, try bool) string {
	trimmed := "BTRIM(" + text + ", " + Quote(" \t\n\v\f\r") + ")"
	value := Parse(trimmed, to)
	switch {
	case isInteger(to):
		value = narrow(parse(trimmed, batch.Type{Kind: batch.Decimal, Precision: maxDigits}, numberPattern), to, true)
	case to.Kind == batch.Decimal:
		value = parse(trimmed, to, numberPattern)
	case isTime(to):
		// streamd reads more spellings of a time, so a NULL for one of those would be wrong.
		other := fill(`REGEXP({0}, '^-?\d+[-/ ]\d+[-/ ]\d+') AND NOT REGEXP({0}, {1})`, trimmed, Quote(timePattern))
		value = choice(other, Fail("'on Flink a time must be written like 2024-02-29 13:45:10, and not ' || "+text, to), value)
	}
	if try {
		return value
	}
	return choice(value+" IS NULL", misfit(text, to, false), value)
}
