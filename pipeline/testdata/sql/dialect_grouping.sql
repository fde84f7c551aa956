--- file t.csv
id,a,b,s
1,1,10,ab
2,1,20,a
3,2,20,Ab
4,2,,
5,,40,b
6,3,5,ab

--- file u.csv
a,c
1,10
1,25
2,20
2,
,30
4,40

--- query
SELECT a + 1, (a + 1) * 2, count(*) FROM t GROUP BY a + 1
--- rows
2 | 4 | 2
3 | 6 | 2
4 | 8 | 1
NULL | NULL | 1

--- query
SELECT a, s IS NULL, sum(b), 7 FROM t GROUP BY ALL
--- rows
1 | false | 30 | 7
2 | false | 20 | 7
2 | true | NULL | 7
3 | false | 5 | 7
NULL | false | 40 | 7

--- query
SELECT a, count(*) FROM t GROUP BY 1, a, t.a
--- rows
1 | 2
2 | 2
3 | 1
NULL | 1

--- query
SELECT 1 FROM t HAVING true
--- rows
1

--- query
SELECT count(*) FROM t GROUP BY ()
--- rows
6

--- query ordered
SELECT a FROM t GROUP BY a ORDER BY sum(b) DESC, a
--- rows
NULL
1
2
3

--- query
SELECT count(DISTINCT a), sum(b) FILTER (WHERE a = 1), string_agg(s, '-' ORDER BY id DESC),
  first(b ORDER BY b DESC) FROM t
--- rows
3 | 30 | ab-b-Ab-a-ab | 40

--- query
SELECT percentile_cont(0.25) WITHIN GROUP (ORDER BY b DESC), percentile_disc(0.5) WITHIN GROUP (ORDER BY b),
  percentile_disc(0.25) WITHIN GROUP (ORDER BY b DESC), mode() WITHIN GROUP (ORDER BY b) FROM t
--- rows
20 | 20 | 20 | 20

--- query
SELECT a, s, sum(b), grouping(a, s) FROM t GROUP BY ROLLUP (a, s)
--- rows
1 | NULL | 30 | 1
1 | a | 20 | 0
1 | ab | 10 | 0
2 | Ab | 20 | 0
2 | NULL | 20 | 1
2 | NULL | NULL | 0
3 | NULL | 5 | 1
3 | ab | 5 | 0
NULL | NULL | 40 | 1
NULL | NULL | 95 | 3
NULL | b | 40 | 0

--- query
SELECT a, b, count(*) FROM t GROUP BY CUBE (a, b) HAVING grouping(a) + grouping(b) = 1
--- rows
1 | NULL | 2
2 | NULL | 2
3 | NULL | 1
NULL | 10 | 1
NULL | 20 | 2
NULL | 40 | 1
NULL | 5 | 1
NULL | NULL | 1
NULL | NULL | 1

--- query
SELECT a, b % 20, count(a) FROM t GROUP BY GROUPING SETS ((a, b % 20), a, (), ())
--- rows
1 | 0 | 1
1 | 10 | 1
1 | NULL | 2
2 | 0 | 1
2 | NULL | 1
2 | NULL | 2
3 | 5 | 1
3 | NULL | 1
NULL | 0 | 0
NULL | NULL | 0
NULL | NULL | 5
NULL | NULL | 5

--- query
SELECT s, a, count(*) FROM t WHERE id < 0 GROUP BY ROLLUP (s, a)
--- rows
NULL | NULL | 0

--- query
SELECT a, (SELECT count(*) FROM u WHERE u.a = t.a) FROM t GROUP BY ROLLUP (a)
--- rows
1 | 2
2 | 2
3 | 0
NULL | 0
NULL | 0

--- # Window functions
--- query
SELECT id, row_number() OVER w, rank() OVER (ORDER BY a), sum(b) OVER (w ROWS 1 PRECEDING)
  FROM t WINDOW w AS (PARTITION BY a ORDER BY id)
--- rows
1 | 1 | 1 | 10
2 | 2 | 1 | 30
3 | 1 | 3 | 20
4 | 2 | 3 | 20
5 | 1 | 6 | 40
6 | 1 | 5 | 5

--- query
SELECT id, lag(b) OVER w, lag(b, -1) OVER w, lead(b, 2, 0) OVER w, lag(b, NULL) OVER w, lag(b IGNORE NULLS) OVER w FROM t WINDOW w AS (ORDER BY id)
--- rows
1 | NULL | 20 | 20 | NULL | NULL
2 | 10 | 20 | NULL | NULL | 10
3 | 20 | NULL | 40 | NULL | 20
4 | 20 | 40 | 5 | NULL | 20
5 | NULL | 5 | 0 | NULL | 20
6 | 40 | NULL | 0 | NULL | 40

--- query
SELECT id, ntile(4) OVER w, nth_value(s, 2) OVER w, last_value(b IGNORE NULLS) OVER w, cume_dist() OVER w
  FROM t WINDOW w AS (ORDER BY id)
--- rows
1 | 1 | NULL | 10 | 0.16666666667
2 | 1 | a | 20 | 0.33333333333
3 | 2 | a | 20 | 0.5
4 | 2 | a | 20 | 0.66666666667
5 | 3 | a | 40 | 0.83333333333
6 | 4 | a | 5 | 1

--- query
SELECT id, count(*) OVER (ORDER BY b RANGE BETWEEN 10 PRECEDING AND 10 FOLLOWING),
  sum(id) OVER (ORDER BY a GROUPS BETWEEN CURRENT ROW AND 1 FOLLOWING) FROM t
--- rows
1 | 4 | 10
2 | 3 | 10
3 | 3 | 13
4 | 1 | 13
5 | 1 | 5
6 | 2 | 11

--- query
SELECT id, count(*) OVER (ORDER BY DATE '2020-01-01' + id::INT RANGE INTERVAL 2 DAYS PRECEDING),
  count(*) OVER (ORDER BY id RANGE 1.5 PRECEDING) FROM t
--- rows
1 | 1 | 1
2 | 2 | 2
3 | 3 | 2
4 | 3 | 2
5 | 3 | 2
6 | 3 | 2

--- query
SELECT id, count(DISTINCT a) OVER (), sum(b) FILTER (WHERE a > 1) OVER (ORDER BY id) FROM t
--- rows
1 | 3 | NULL
2 | 3 | NULL
3 | 3 | 20
4 | 3 | 20
5 | 3 | 20
6 | 3 | 25

--- query
SELECT a, sum(b), rank() OVER (ORDER BY sum(b) DESC) AS place, sum(sum(b)) OVER () FROM t GROUP BY a QUALIFY place <= 2
--- rows
1 | 30 | 2 | 95
NULL | 40 | 1 | 95

--- query
SELECT id FROM t QUALIFY row_number() OVER (PARTITION BY a ORDER BY id DESC) = 1
--- rows
2
4
5
6

--- query ordered
SELECT id FROM t ORDER BY count(*) OVER (PARTITION BY a), id
--- rows
5
6
1
2
3
4

--- # A row that FILTER leaves out raises no error
--- query own
SELECT sum(v::INT) FILTER (WHERE v <> 'x') FROM (VALUES ('5'), ('x')) kv (v)
--- rows
5
