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

--- query
SELECT a, s IS NULL, sum(b), 7 FROM t GROUP BY ALL
--- rows

--- query
SELECT a, count(*) FROM t GROUP BY 1, a, t.a
--- rows

--- query
SELECT 1 FROM t HAVING true
--- rows

--- query
SELECT count(*) FROM t GROUP BY ()
--- rows

--- query ordered
SELECT a FROM t GROUP BY a ORDER BY sum(b) DESC, a
--- rows

--- query
SELECT count(DISTINCT a), sum(b) FILTER (WHERE a = 1), string_agg(s, '-' ORDER BY id DESC),
  first(b ORDER BY b DESC) FROM t
--- rows

--- query
SELECT percentile_cont(0.25) WITHIN GROUP (ORDER BY b DESC), percentile_disc(0.5) WITHIN GROUP (ORDER BY b),
  percentile_disc(0.25) WITHIN GROUP (ORDER BY b DESC), mode() WITHIN GROUP (ORDER BY b) FROM t
--- rows

--- query
SELECT a, s, sum(b), grouping(a, s) FROM t GROUP BY ROLLUP (a, s)
--- rows

--- query
SELECT a, b, count(*) FROM t GROUP BY CUBE (a, b) HAVING grouping(a) + grouping(b) = 1
--- rows

--- query
SELECT a, b % 20, count(a) FROM t GROUP BY GROUPING SETS ((a, b % 20), a, (), ())
--- rows

--- query
SELECT s, a, count(*) FROM t WHERE id < 0 GROUP BY ROLLUP (s, a)
--- rows

--- query
SELECT a, (SELECT count(*) FROM u WHERE u.a = t.a) FROM t GROUP BY ROLLUP (a)
--- rows

--- # Window functions
--- query
SELECT id, row_number() OVER w, rank() OVER (ORDER BY a), sum(b) OVER (w ROWS 1 PRECEDING)
  FROM t WINDOW w AS (PARTITION BY a ORDER BY id)
--- rows

--- query
SELECT id, lag(b) OVER w, lag(b, -1) OVER w, lead(b, 2, 0) OVER w, lag(b, NULL) OVER w, lag(b IGNORE NULLS) OVER w FROM t WINDOW w AS (ORDER BY id)
--- rows

--- query
SELECT id, ntile(4) OVER w, nth_value(s, 2) OVER w, last_value(b IGNORE NULLS) OVER w, cume_dist() OVER w
  FROM t WINDOW w AS (ORDER BY id)
--- rows

--- query
SELECT id, count(*) OVER (ORDER BY b RANGE BETWEEN 10 PRECEDING AND 10 FOLLOWING),
  sum(id) OVER (ORDER BY a GROUPS BETWEEN CURRENT ROW AND 1 FOLLOWING) FROM t
--- rows

--- query
SELECT id, count(*) OVER (ORDER BY DATE '2020-01-01' + id::INT RANGE INTERVAL 2 DAYS PRECEDING),
  count(*) OVER (ORDER BY id RANGE 1.5 PRECEDING) FROM t
--- rows

--- query
SELECT id, count(DISTINCT a) OVER (), sum(b) FILTER (WHERE a > 1) OVER (ORDER BY id) FROM t
--- rows

--- query
SELECT a, sum(b), rank() OVER (ORDER BY sum(b) DESC) AS place, sum(sum(b)) OVER () FROM t GROUP BY a QUALIFY place <= 2
--- rows

--- query
SELECT id FROM t QUALIFY row_number() OVER (PARTITION BY a ORDER BY id DESC) = 1
--- rows

--- query ordered
SELECT id FROM t ORDER BY count(*) OVER (PARTITION BY a), id
--- rows
