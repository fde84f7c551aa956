package randomsql

// A form is SQL with holes. $i stands for an expression of the kind i, #i for a literal, $= for
// the kind that is being made, $? for a kind chosen once for the form, $~ for one comparable with
// that, and {a;b} for a or b.

var anyKindForms = []string{
	"CASE WHEN $b THEN $= ELSE $= END", "CASE WHEN $b THEN $= WHEN $b THEN $= END",
	"CASE $? WHEN #? THEN $= WHEN $? THEN $= ELSE $= END",
	"coalesce($=, $=)", "coalesce($=, #=)", "nullif($=, $=)", "{greatest;least}($=, $=)",
}

var forms = map[kind][]string{
	integer: {
		"($i {+;-} $i)", "($i {+;-} #i)", "($i % 10 * $i)", "($i {%;//} {2;3;(-2)})", "($i {%;//} nullif($i, 0))", "(- $i)", "abs($i)",
		"($i {&;|} $i)", "CAST($i AS {BIGINT;INTEGER})", "CAST({$n;$f;$b} AS {BIGINT;INTEGER})", "(TRY_CAST({$s;$h;$g} AS INTEGER) % 100)",
		"{length;strlen;ascii}($s)", "strpos($s, $s)", "octet_length($x)", "CAST(sign({$i;$n;$f}) AS INTEGER)",
		"{year;quarter;month;week;day;dayofweek;dayofyear;isoyear}({$d;$t;$z})", "{hour;minute;second;day}({$t;$z;$v})", "CAST(EXTRACT({year;dow} FROM $d) AS BIGINT)",
		"($d - $d)", "{date_diff;date_sub}('{year;month;day}', {$d, $d;$t, $t})",
	},
	decimal: {
		"($n {+;-} {$n;$i})", "(CAST($n % 100 AS DECIMAL(6,2)) * {#n;#i})", "CAST(CAST($n AS DECIMAL(24,2)) * ($n % 10) AS DECIMAL(30,3))",
		"(- $n)", "abs($n)", "{ceil;floor;round;trunc}(CAST($n AS DECIMAL({16,2;28,3})))", "round(CAST($n AS DECIMAL({16,2;28,3})), {0;1;(-1)})",
		"($n % {2;0.75})", "coalesce($n, $i)",
		"CAST({$i;$n;$f} AS DECIMAL({18,1;15,2;25,3}))", "TRY_CAST({$s;$n;$i;$h;$g} AS DECIMAL({3,1;4,3;9,2}))",
	},
	double: {
		"($f {+;-} {$f;$i})", "($f * ($i % 10))", "($i / {2;4})", "(- $f)", "{abs;ceil;floor;round;trunc}($f)",
		"CAST($i AS DOUBLE)", "TRY_CAST(#s AS DOUBLE)", "coalesce($f, $i)",
	},
	text: {
		"($s || {$s;$i})", "concat($s, {$s;$i;$d})", "concat_ws('-', $s, $s)", "{upper;lower;trim;ltrim;rtrim;reverse}($s)",
		"substring($s, $i % 5{;, 2;, $i % 4})", "{left;right}($s, $i % 5)", "replace($s, #s, $s)", "{lpad;rpad}($s, 4, '*-')",
		"split_part($s, 'b', {1;2})", "regexp_replace($s, '[ab]', '<\\0>'{;, 'g'})", "regexp_extract($s, '[a-c]+')",
		"CAST({$i;$n;abs($f);$b;$d;$t;$z;$v;$x} AS VARCHAR)", "strftime({$d;$t}, '{%Y-%m;%d %b %H}')", "{dayname;monthname}($d)",
	},
	boolean: {
		"($? {=;<>;<;<=;>;>=} $~)", "($? {=;<>;<;<=;>;>=} $~)", "($? {=;<>;<;<=;>;>=} #~)", "($? {<>;<;<=;>;>=} #?)",
		"($b AND $b)", "($b OR $b)", "($b OR $b)", "(NOT $b)", "(($b AND $b) OR ($b AND $b))",
		"($? IS {;NOT ;NOT }NULL)", "($? IS {;NOT }DISTINCT FROM $~)", "($b IS {;NOT }{TRUE;FALSE})",
		"($? {;NOT }BETWEEN {#?;$?} AND {#?;$~})", "($? {;NOT }IN (#?, #?, #~{;;, NULL;, #?, #?, #?, #?}))", "($? {;NOT }IN ($?, $~))",
		"($s {;NOT }{LIKE;ILIKE} {'a%';'%b%';'%c';'_';'_a%';'a_c';'%';'';'%a%c%';'ab';'A!%%' ESCAPE '!';$s})",
		"{contains;starts_with;ends_with}($s, $s)", "regexp_matches($s, '{^a;[0-9]+;b.}')", "CAST({$i;$f} AS BOOLEAN)",
		"($i {+;-;*} {2;(-3)} {=;<;>=} #i)",
	},
	date: {
		"($d {+;-} CAST($i % 400 AS INTEGER))", "CAST({$t;$z} AS DATE)", "last_day($d)", "TRY_CAST({#s;CAST($d AS VARCHAR)} AS DATE)",
		"CAST(date_trunc('{year;quarter;month;week}', $d) AS DATE)", "make_date(2024, abs($i % 12) + 1, 28)",
	},
	timestamp: {
		"({$t;$d} {+;-} {$v;INTERVAL 1 MONTH;INTERVAL '1' YEAR;INTERVAL 36 HOURS})", "CAST({$d;$z} AS TIMESTAMP)", "coalesce($t, $d)",
		"date_trunc('{month;week;day;hour;second}', $t)", "time_bucket(INTERVAL {10 MINUTES;2 DAYS}, $t)",
	},
	instant:  {"($z {+;-} $v)", "CAST({$d;$t} AS TIMESTAMPTZ)", "date_trunc('{month;day;hour}', $z)"},
	interval: {"to_days(CAST(abs($i % 30) AS INTEGER))", "to_minutes(abs($i % 1000))"},
	blob:     {"encode($s)", "($x || $x)"},

	edgeInteger: {"coalesce($h, $i)", "($h // 2)"},
	edgeDouble:  {"coalesce($g, $f)", "abs($g)"},
}

// finalForms give values that may be inexact, or equal but spelled differently.
var finalForms = []string{"({$i;$n;$f} / {$i;$n;7})", "sqrt(abs({$i;$f}))", "($f * $n)", "CAST($n AS DOUBLE)", "($t - $t)", "($v {+;-} $v)", "($v * ($i % 10))"}

// An aggregate's form has @ where a FILTER or an OVER may go.

var anyKindAggregates = []string{"{min;max}($=)@"}

var aggregates = map[kind][]string{
	integer: {
		"count(*)@", "count(*)@", "count({;DISTINCT }$?)@", "count(DISTINCT $?)@", "CAST(sum({;;DISTINCT }$i)@ AS BIGINT)",
		"CAST(sum($i)@ AS BIGINT)", "{bit_and;bit_or;bit_xor}($i)@", "quantile_disc($i, {0.25;0.5})@",
	},
	decimal: {"sum({;;DISTINCT }CAST($n AS DECIMAL({16,2;28,3})))@"},
	double:  {"sum({;;DISTINCT }$f)@"},
	boolean: {"{bool_and;bool_or}($b)@"},
}

var finalAggregates = []string{
	"avg({;;DISTINCT }{$i;$n;$f})@", "sum({$i;$h;$n})@", "median({$i;$f})@", "({var_pop;stddev_samp}({$i;$f} % 16)@ + 1)",
}
