package binder

import (
	"slices"
	"strings"
)

// substitutes says what to write for functions that other dialects have.
var substitutes = []struct{ names, remedy string }{
	{"string_split str_split split string_to_array", "there are no lists: use split_part(text, separator, n)"},
	{"regexp_split_to_array regexp_extract_all regexp_substr", "use regexp_extract(text, pattern, group)"},
	{"list array_agg collect_list collect_set", "there are no lists: use string_agg(x, ', ')"},
	{"unnest explode", "there are no lists: join with generate_series or VALUES in FROM"},
	{"to_char date_format", "use strftime(time, '%Y-%m-%d')"},
	{"to_date str_to_date", "use CAST(text AS DATE), or strptime(text, '%d/%m/%Y')"},
	{"dateadd add_months", "add an interval, as in day + INTERVAL 1 MONTH"},
	{"nvl", "use coalesce(a, b)"},
	{"iif iff", "use if(condition, a, b)"},
	{"try", "use TRY_CAST or try_strptime, or guard the expression with CASE"},
	{"columns", "name the columns, or use * EXCLUDE (...)"},
	{"geomean geometric_mean", "use exp(avg(ln(x)))"},
	{"weighted_avg wavg", "use sum(x * weight) / sum(weight)"},
	{"mad", "compute m = median(x) in a subquery, and then median(abs(x - m))"},
	{"percentile percentile_approx approx_percentile", "use quantile_cont(x, 0.95)"},
	{"generate_series range tumble hop session", "it makes a table, so it belongs in FROM"},
}

func substituteFor(name string) (remedy string, ok bool) {
	for _, s := range substitutes {
		if slices.Contains(strings.Fields(s.names), name) {
			return s.remedy, true
		}
	}
	return "", false
}
