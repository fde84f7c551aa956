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
SELECT * FROM t JOIN u USING (a)
--- rows

--- query
SELECT a, t.a, u.a FROM t LEFT JOIN u USING (a)
--- rows

--- query
SELECT * FROM t RIGHT JOIN u USING (a)
--- rows

--- query
SELECT * FROM t FULL OUTER JOIN u USING (a) FULL JOIN (VALUES (4), (7)) v (a) USING (a)
--- rows

--- query
SELECT * FROM u NATURAL JOIN t
--- rows

--- query
SELECT u.* FROM t JOIN u USING (a) WHERE id = 1
--- rows

--- query
SELECT id FROM t SEMI JOIN u ON b < c AND t.a = u.a
--- rows

--- query
SELECT id FROM t ANTI JOIN u USING (a)
--- rows

--- query
SELECT id, c FROM t FULL JOIN u ON b > c + 10
--- rows

--- query
SELECT t.id, c, v.id FROM t LEFT JOIN (u JOIN t v ON c = v.b) ON t.a = u.a
--- rows

--- query
SELECT t.id, c, v.id FROM t LEFT JOIN u JOIN t v ON c = v.b ON t.a = u.a
--- rows

--- query
SELECT count(*) FROM t CROSS JOIN u, t AS v
--- rows

--- # Subqueries in ON
--- query
SELECT id, c FROM t JOIN u ON t.a = u.a AND c = (SELECT max(c) FROM u v WHERE v.a = t.a)
--- rows

--- query
SELECT id, c FROM t LEFT JOIN u ON t.a = u.a AND c IN (SELECT b FROM t) AND EXISTS (FROM u v WHERE v.c > t.b)
--- rows

--- query own
SELECT id, c FROM t LEFT JOIN u ON EXISTS (FROM t v WHERE v.id = t.id AND v.b = u.c) WHERE id < 5
--- rows
1 | 10
2 | 20
3 | 20
4 | NULL

--- query own
SELECT id, c FROM t RIGHT JOIN u ON EXISTS (FROM t v WHERE v.id = t.id AND v.b = u.c) WHERE c < 30
--- rows
1 | 10
2 | 20
3 | 20
NULL | 25

--- # Lateral tables
--- query
SELECT id, c FROM t, LATERAL (SELECT c FROM u WHERE u.a = t.a)
--- rows

--- query
SELECT id, c FROM t LEFT JOIN LATERAL (SELECT c FROM u WHERE c > b ORDER BY c LIMIT 2) ON true
--- rows

--- query
SELECT id, n, twice FROM t, (SELECT count(*) AS n FROM u WHERE c < b), (SELECT n * 2 AS twice)
--- rows

--- query
SELECT id, x FROM t, LATERAL (VALUES (a), (b)) v (x) WHERE id < 3
--- rows
