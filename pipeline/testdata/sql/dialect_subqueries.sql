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

--- # Uncorrelated
--- query
SELECT id, (SELECT max(c) FROM u), (SELECT c FROM u WHERE c > 99), EXISTS (FROM u),
  NOT EXISTS (FROM u WHERE false) FROM t
--- rows
1 | 40 | NULL | true | true
2 | 40 | NULL | true | true
3 | 40 | NULL | true | true
4 | 40 | NULL | true | true
5 | 40 | NULL | true | true
6 | 40 | NULL | true | true

--- query
SELECT (SELECT c FROM u)
--- error
more than one row

--- query
SELECT id, a IN (SELECT a FROM u), a NOT IN (SELECT a FROM u WHERE a > 0), a IN (SELECT a FROM u WHERE false) FROM t
--- rows
1 | true | false | false
2 | true | false | false
3 | true | false | false
4 | true | false | false
5 | NULL | NULL | false
6 | NULL | true | false

--- query
SELECT id FROM t WHERE a NOT IN (SELECT a FROM u)
--- rows

--- query
SELECT id, b > ANY (SELECT c FROM u), b <= ALL (SELECT c FROM u WHERE c > 15), b <> SOME (SELECT 20),
  a = ALL (SELECT a FROM u WHERE false) FROM t
--- rows
1 | NULL | true | true | true
2 | true | true | false | true
3 | true | true | false | true
4 | NULL | NULL | NULL | true
5 | true | false | true | true
6 | NULL | true | true | true

--- query
SELECT id, (a, b) IN (SELECT a, c FROM u), (a, b) NOT IN (SELECT a, c FROM u WHERE a + c > 0) FROM t
--- rows
1 | true | false
2 | false | true
3 | true | false
4 | NULL | NULL
5 | NULL | NULL
6 | false | true

--- query
SELECT id FROM t WHERE (a, b) IN (SELECT a, c FROM u)
--- rows
1
3

--- query
SELECT '10' IN (SELECT c FROM u), '15' > ANY (SELECT c FROM u), 10.0 IN (SELECT c FROM u), NULL IN (SELECT c FROM u)
--- rows
true | true | true | NULL

--- query
SELECT ((SELECT 1) + 1), ((SELECT 1) UNION (SELECT 1)), (((SELECT 3)))
--- rows
2 | 1 | 3

--- # Conditions that can be lifted
--- query
SELECT id, EXISTS (SELECT 1 / 0 FROM u WHERE u.a = t.a AND c <> b) FROM t
--- rows
1 | true
2 | true
3 | false
4 | false
5 | false
6 | false

--- query
SELECT id, b IN (SELECT c FROM u WHERE u.a = t.a), b NOT IN (SELECT c FROM u WHERE u.a <> t.a) FROM t
--- rows
1 | true | NULL
2 | false | false
3 | true | true
4 | NULL | NULL
5 | false | true
6 | false | NULL

--- query
SELECT id, (SELECT count(*) FROM u WHERE u.a = t.a), (SELECT coalesce(sum(c), 0) + b FROM u WHERE t.a = u.a + 1) FROM t
--- rows
1 | 2 | 10
2 | 2 | 20
3 | 2 | 55
4 | 2 | NULL
5 | 0 | 40
6 | 0 | 25

--- query
SELECT id FROM t WHERE 0 = (SELECT count(c) FROM u WHERE u.a = t.a AND t.b > 10)
--- rows
1
4
5
6

--- query
SELECT id, (SELECT count(*) FROM u WHERE u.a = t.a HAVING count(*) < 2),
  (SELECT count(*) FROM u WHERE u.a = t.a GROUP BY u.a) FROM t
--- rows
1 | NULL | 2
2 | NULL | 2
3 | NULL | 2
4 | NULL | 2
5 | 0 | NULL
6 | 0 | NULL

--- query
SELECT id, (SELECT count(*) FROM u WHERE u.a IS NOT DISTINCT FROM t.a) FROM t
--- rows
1 | 2
2 | 2
3 | 2
4 | 2
5 | 1
6 | 0

--- query
SELECT id, (SELECT coalesce(a, -1) FROM u WHERE c = b), (SELECT 7 FROM u WHERE c = b), (SELECT b WHERE a = 1) FROM t
--- rows
1 | 1 | 7 | 10
2 | 2 | 7 | 20
3 | 2 | 7 | NULL
4 | NULL | NULL | NULL
5 | 4 | 7 | NULL
6 | NULL | NULL | NULL

--- query
SELECT (SELECT c FROM u WHERE u.a = t.a) FROM t
--- error
more than one row

--- query
SELECT id, b >= ALL (SELECT c FROM u WHERE u.a = t.a) FROM t
--- rows
1 | false
2 | false
3 | NULL
4 | NULL
5 | true
6 | true

--- # A value that no outer row asks for raises no error
--- query
SELECT id, (SELECT v::INT FROM (VALUES (1, '5'), (9, 'x')) kv (k, v) WHERE k = a),
  (SELECT sum(v::INT) FROM (VALUES (1, '5'), (9, 'x')) kv (k, v) WHERE k = a) FROM t
--- rows
1 | 5 | 5
2 | 5 | 5
3 | NULL | NULL
4 | NULL | NULL
5 | NULL | NULL
6 | NULL | NULL

--- # The general route
--- query
SELECT id, (SELECT count(*) FROM u WHERE c < b), (SELECT sum(c * b) FROM u) FROM t
--- rows
1 | 0 | 1250
2 | 1 | 2500
3 | 1 | 2500
4 | 0 | NULL
5 | 4 | 5000
6 | 0 | 625

--- query
SELECT id, (SELECT c FROM u WHERE c >= b ORDER BY c LIMIT 1 OFFSET 1) FROM t
--- rows
1 | 20
2 | 25
3 | 25
4 | NULL
5 | NULL
6 | 20

--- query
SELECT id, (SELECT max(r) FROM (SELECT rank() OVER (ORDER BY c) AS r FROM u WHERE c < b)) FROM t
--- rows
1 | NULL
2 | 1
3 | 1
4 | NULL
5 | 4
6 | NULL

--- query
SELECT id, (SELECT count(*) FROM (SELECT a FROM u WHERE c > b UNION SELECT t.a EXCEPT SELECT 4)) FROM t
--- rows
1 | 3
2 | 2
3 | 3
4 | 1
5 | 1
6 | 4

--- query
SELECT id, (SELECT count(v.id) FROM u LEFT JOIN (SELECT * FROM t w WHERE w.id < t.id) v ON u.a = v.a) FROM t
--- rows
1 | 0
2 | 2
3 | 4
4 | 6
5 | 8
6 | 8

--- query
SELECT id, (SELECT count(*) FROM (FROM u WHERE c < b) x FULL JOIN (FROM u WHERE u.a = t.a) y ON x.c = y.c) FROM t
--- rows
1 | 2
2 | 2
3 | 3
4 | 2
5 | 4
6 | 0

--- query
SELECT id, (WITH near AS (SELECT c FROM u WHERE c <= b) SELECT count(*) FROM near x, near y) FROM t
--- rows
1 | 1
2 | 4
3 | 4
4 | 0
5 | 25
6 | 0

--- query
SELECT id, (SELECT count(*) FROM (SELECT a FROM u WHERE c <= b GROUP BY ROLLUP (a))) FROM t
--- rows
1 | 2
2 | 3
3 | 3
4 | 1
5 | 5
6 | 1

--- query own
SELECT id, (a, b) IN (SELECT a, c FROM u WHERE c <= b) FROM t
--- rows
1 | true
2 | false
3 | true
4 | false
5 | NULL
6 | false

--- query
SELECT id, b IN (SELECT c + t.a - 1 FROM u) FROM t
--- rows
1 | true
2 | true
3 | NULL
4 | NULL
5 | NULL
6 | NULL

--- # Deep correlation
--- query
SELECT id FROM t WHERE EXISTS (FROM u WHERE u.a = t.a AND NOT EXISTS (FROM t v WHERE v.b = u.c AND v.id <> t.id))
--- rows
1
2
3
4

--- query
SELECT id, (SELECT sum((SELECT count(*) FROM t v WHERE v.b < u.c AND v.id > t.id)) FROM u WHERE c > b) FROM t
--- rows
1 | 10
2 | 6
3 | 3
4 | NULL
5 | NULL
6 | 0

--- query
SELECT id, (SELECT (SELECT (SELECT t.id + 1) + t.id)) FROM t
--- rows
1 | 3
2 | 5
3 | 7
4 | 9
5 | 11
6 | 13

--- # With grouping
--- query
SELECT a, (SELECT count(*) FROM u WHERE u.a = t.a)
  FROM t GROUP BY a HAVING sum(b) > (SELECT min(c) FROM u WHERE u.a = t.a)
--- rows
1 | 2

--- query
SELECT a, (SELECT count(*) FROM u WHERE c < max(t.b)) FROM t GROUP BY a
--- rows
1 | 1
2 | 1
3 | 0
NULL | 4

--- query
SELECT (SELECT sum(t.b)) FROM t
--- rows
95

--- query
SELECT (SELECT max(c) FROM u WHERE u.a = t.a) AS top, sum((SELECT count(*) FROM u WHERE c > b)) FROM t GROUP BY top
--- rows
20 | 3
25 | 7
NULL | 5

--- query
SELECT a, max(b) IN (SELECT c FROM u) FROM t GROUP BY a
--- rows
1 | true
2 | true
3 | NULL
NULL | true

--- query ordered
SELECT id FROM t ORDER BY (SELECT count(*) FROM u WHERE c > b), id
--- rows
4
5
2
3
1
6
