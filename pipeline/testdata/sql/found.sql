--- # The smallest forms of random queries that once failed.
--- file t.csv
id,i,s
1,2,b
2,2,b
3,1,a
4,,
5,1,c

--- # Decorrelating one subquery must not move the columns that the next one reads by position.
--- query
SELECT id, (SELECT DISTINCT max(s) FROM t b WHERE b.id < a.id HAVING max(s) = a.s) IN (SELECT max(s) FROM t c WHERE c.i = a.i) FROM t a
--- rows
1 | NULL
2 | true
3 | NULL
4 | NULL
5 | NULL

--- query
SELECT id, (SELECT i + 10 FROM t b WHERE b.id > a.id ORDER BY id LIMIT 1), (SELECT id FROM t c WHERE c.i < a.i ORDER BY id LIMIT 1) FROM t a
--- rows
1 | 12 | 3
2 | 11 | 3
3 | NULL | NULL
4 | 11 | NULL
5 | NULL | NULL

--- # IGNORE NULLS after an inner call belongs to the window function around it.
--- query
SELECT id, lag(max(i) IGNORE NULLS) OVER (ORDER BY id), last_value(min(s) FILTER (WHERE i = 2) IGNORE NULLS) OVER (ORDER BY id) FROM t GROUP BY id
--- rows
1 | NULL | b
2 | 2 | b
3 | 2 | b
4 | 1 | b
5 | 1 | b

--- # A bounded run has one present instant.
--- query
SELECT count(DISTINCT a), count(DISTINCT b), bool_and(a = now() AND a = b AND c = a::DATE)
FROM (SELECT current_timestamp AS a, localtimestamp AS b, current_date AS c FROM range(50))
--- rows
1 | 1 | true

--- # DuckDB 2.0 may lose the grand total of a correlated ROLLUP that has no rows.
--- query own
SELECT id, (SELECT count(*) FROM (SELECT NULL::VARCHAR INTERSECT SELECT s FROM t b WHERE b.i = a.id GROUP BY ROLLUP (s))) FROM t a
--- rows
1 | 1
2 | 1
3 | 1
4 | 1
5 | 1

--- # DuckDB 2.0 gives NULL here, though not with HAVING true.
--- query own
SELECT id, 'q' NOT IN (SELECT a.s HAVING (SELECT min(i > 0) FROM t LIMIT 1 OFFSET 2) OR true) FROM t a
--- rows
1 | true
2 | true
3 | true
4 | NULL
5 | true

--- # DuckDB 2.0 loses the NULL row of a correlated total over no rows under DISTINCT or UNION. DuckDB 1.5 does not.
--- query own
SELECT k, 5 >= ALL (SELECT DISTINCT max(x) FROM (VALUES (1, 2)) u(j, x) WHERE j = k) FROM (VALUES (1), (2), (NULL)) t(k)
--- rows
1 | true
2 | NULL
NULL | NULL
