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
1 | 1 | 10 | ab | 10
1 | 1 | 10 | ab | 25
2 | 1 | 20 | a | 10
2 | 1 | 20 | a | 25
3 | 2 | 20 | Ab | 20
3 | 2 | 20 | Ab | NULL
4 | 2 | NULL | NULL | 20
4 | 2 | NULL | NULL | NULL

--- query
SELECT a, t.a, u.a FROM t LEFT JOIN u USING (a)
--- rows
1 | 1 | 1
1 | 1 | 1
1 | 1 | 1
1 | 1 | 1
2 | 2 | 2
2 | 2 | 2
2 | 2 | 2
2 | 2 | 2
3 | 3 | NULL
NULL | NULL | NULL

--- query
SELECT * FROM t RIGHT JOIN u USING (a)
--- rows
1 | 1 | 10 | ab | 10
1 | 1 | 10 | ab | 25
2 | 1 | 20 | a | 10
2 | 1 | 20 | a | 25
3 | 2 | 20 | Ab | 20
3 | 2 | 20 | Ab | NULL
4 | 2 | NULL | NULL | 20
4 | 2 | NULL | NULL | NULL
NULL | 4 | NULL | NULL | 40
NULL | NULL | NULL | NULL | 30

--- query
SELECT * FROM t FULL OUTER JOIN u USING (a) FULL JOIN (VALUES (4), (7)) v (a) USING (a)
--- rows
1 | 1 | 10 | ab | 10
1 | 1 | 10 | ab | 25
2 | 1 | 20 | a | 10
2 | 1 | 20 | a | 25
3 | 2 | 20 | Ab | 20
3 | 2 | 20 | Ab | NULL
4 | 2 | NULL | NULL | 20
4 | 2 | NULL | NULL | NULL
5 | NULL | 40 | b | NULL
6 | 3 | 5 | ab | NULL
NULL | 4 | NULL | NULL | 40
NULL | 7 | NULL | NULL | NULL
NULL | NULL | NULL | NULL | 30

--- query
SELECT * FROM u NATURAL JOIN t
--- rows
1 | 10 | 1 | 10 | ab
1 | 10 | 2 | 20 | a
1 | 25 | 1 | 10 | ab
1 | 25 | 2 | 20 | a
2 | 20 | 3 | 20 | Ab
2 | 20 | 4 | NULL | NULL
2 | NULL | 3 | 20 | Ab
2 | NULL | 4 | NULL | NULL

--- query
SELECT u.* FROM t JOIN u USING (a) WHERE id = 1
--- rows
1 | 10
1 | 25

--- query
SELECT id FROM t SEMI JOIN u ON b < c AND t.a = u.a
--- rows
1
2

--- query
SELECT id FROM t ANTI JOIN u USING (a)
--- rows
5
6

--- query
SELECT id, c FROM t FULL JOIN u ON b > c + 10
--- rows
1 | NULL
2 | NULL
3 | NULL
4 | NULL
5 | 10
5 | 20
5 | 25
6 | NULL
NULL | 30
NULL | 40
NULL | NULL

--- query
SELECT t.id, c, v.id FROM t LEFT JOIN (u JOIN t v ON c = v.b) ON t.a = u.a
--- rows
1 | 10 | 1
2 | 10 | 1
3 | 20 | 2
3 | 20 | 3
4 | 20 | 2
4 | 20 | 3
5 | NULL | NULL
6 | NULL | NULL

--- query
SELECT t.id, c, v.id FROM t LEFT JOIN u JOIN t v ON c = v.b ON t.a = u.a
--- rows
1 | 10 | 1
2 | 10 | 1
3 | 20 | 2
3 | 20 | 3
4 | 20 | 2
4 | 20 | 3
5 | NULL | NULL
6 | NULL | NULL

--- query
SELECT count(*) FROM t CROSS JOIN u, t AS v
--- rows
216

--- # Subqueries in ON
--- query
SELECT id, c FROM t JOIN u ON t.a = u.a AND c = (SELECT max(c) FROM u v WHERE v.a = t.a)
--- rows
1 | 25
2 | 25
3 | 20
4 | 20

--- query
SELECT id, c FROM t LEFT JOIN u ON t.a = u.a AND c IN (SELECT b FROM t) AND EXISTS (FROM u v WHERE v.c > t.b)
--- rows
1 | 10
2 | 10
3 | 20
4 | NULL
5 | NULL
6 | NULL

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
1 | 10
1 | 25
2 | 10
2 | 25
3 | 20
3 | NULL
4 | 20
4 | NULL

--- query
SELECT id, c FROM t LEFT JOIN LATERAL (SELECT c FROM u WHERE c > b ORDER BY c LIMIT 2) ON true
--- rows
1 | 20
1 | 25
2 | 25
2 | 30
3 | 25
3 | 30
4 | NULL
5 | NULL
6 | 10
6 | 20

--- query
SELECT id, n, twice FROM t, (SELECT count(*) AS n FROM u WHERE c < b), (SELECT n * 2 AS twice)
--- rows
1 | 0 | 0
2 | 1 | 2
3 | 1 | 2
4 | 0 | 0
5 | 4 | 8
6 | 0 | 0

--- query
SELECT id, x FROM t, LATERAL (VALUES (a), (b)) v (x) WHERE id < 3
--- rows
1 | 1
1 | 10
2 | 1
2 | 20
