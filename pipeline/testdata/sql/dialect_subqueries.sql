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

--- query
SELECT (SELECT c FROM u)
--- error
more than one row

--- query
SELECT id, a IN (SELECT a FROM u), a NOT IN (SELECT a FROM u WHERE a > 0), a IN (SELECT a FROM u WHERE false) FROM t
--- rows

--- query
SELECT id FROM t WHERE a NOT IN (SELECT a FROM u)
--- rows

--- query
SELECT id, b > ANY (SELECT c FROM u), b <= ALL (SELECT c FROM u WHERE c > 15), b <> SOME (SELECT 20),
  a = ALL (SELECT a FROM u WHERE false) FROM t
--- rows

--- query
SELECT id, (a, b) IN (SELECT a, c FROM u), (a, b) NOT IN (SELECT a, c FROM u WHERE a + c > 0) FROM t
--- rows

--- query
SELECT id FROM t WHERE (a, b) IN (SELECT a, c FROM u)
--- rows

--- query
SELECT '10' IN (SELECT c FROM u), '15' > ANY (SELECT c FROM u), 10.0 IN (SELECT c FROM u), NULL IN (SELECT c FROM u)
--- rows

--- query
SELECT ((SELECT 1) + 1), ((SELECT 1) UNION (SELECT 1)), (((SELECT 3)))
--- rows

--- # Conditions that can be lifted
--- query
SELECT id, EXISTS (SELECT 1 / 0 FROM u WHERE u.a = t.a AND c <> b) FROM t
--- rows

--- query
SELECT id, b IN (SELECT c FROM u WHERE u.a = t.a), b NOT IN (SELECT c FROM u WHERE u.a <> t.a) FROM t
--- rows

--- query
SELECT id, (SELECT count(*) FROM u WHERE u.a = t.a), (SELECT coalesce(sum(c), 0) + b FROM u WHERE t.a = u.a + 1) FROM t
--- rows

--- query
SELECT id FROM t WHERE 0 = (SELECT count(c) FROM u WHERE u.a = t.a AND t.b > 10)
--- rows

--- query
SELECT id, (SELECT count(*) FROM u WHERE u.a = t.a HAVING count(*) < 2),
  (SELECT count(*) FROM u WHERE u.a = t.a GROUP BY u.a) FROM t
--- rows

--- query
SELECT id, (SELECT count(*) FROM u WHERE u.a IS NOT DISTINCT FROM t.a) FROM t
--- rows

--- query
SELECT id, (SELECT coalesce(a, -1) FROM u WHERE c = b), (SELECT 7 FROM u WHERE c = b), (SELECT b WHERE a = 1) FROM t
--- rows

--- query
SELECT (SELECT c FROM u WHERE u.a = t.a) FROM t
--- error
more than one row

--- query
SELECT id, b >= ALL (SELECT c FROM u WHERE u.a = t.a) FROM t
--- rows

--- # A value that no outer row asks for raises no error
--- query
SELECT id, (SELECT v::INT FROM (VALUES (1, '5'), (9, 'x')) kv (k, v) WHERE k = a),
  (SELECT sum(v::INT) FROM (VALUES (1, '5'), (9, 'x')) kv (k, v) WHERE k = a) FROM t
--- rows

--- # The general route
--- query
SELECT id, (SELECT count(*) FROM u WHERE c < b), (SELECT sum(c * b) FROM u) FROM t
--- rows

--- query
SELECT id, (SELECT c FROM u WHERE c >= b ORDER BY c LIMIT 1 OFFSET 1) FROM t
--- rows

--- query
SELECT id, (SELECT max(r) FROM (SELECT rank() OVER (ORDER BY c) AS r FROM u WHERE c < b)) FROM t
--- rows

--- query
SELECT id, (SELECT count(*) FROM (SELECT a FROM u WHERE c > b UNION SELECT t.a EXCEPT SELECT 4)) FROM t
--- rows

--- query
SELECT id, (SELECT count(v.id) FROM u LEFT JOIN (SELECT * FROM t w WHERE w.id < t.id) v ON u.a = v.a) FROM t
--- rows

--- query
SELECT id, (SELECT count(*) FROM (FROM u WHERE c < b) x FULL JOIN (FROM u WHERE u.a = t.a) y ON x.c = y.c) FROM t
--- rows

--- query
SELECT id, (WITH near AS (SELECT c FROM u WHERE c <= b) SELECT count(*) FROM near x, near y) FROM t
--- rows

--- query
SELECT id, (SELECT count(*) FROM (SELECT a FROM u WHERE c <= b GROUP BY ROLLUP (a))) FROM t
--- rows

--- query
SELECT id, (a, b) IN (SELECT a, c FROM u WHERE c <= b) FROM t
--- rows

--- query
SELECT id, b IN (SELECT c + t.a - 1 FROM u) FROM t
--- rows

--- # Deep correlation
--- query
SELECT id FROM t WHERE EXISTS (FROM u WHERE u.a = t.a AND NOT EXISTS (FROM t v WHERE v.b = u.c AND v.id <> t.id))
--- rows

--- query
SELECT id, (SELECT sum((SELECT count(*) FROM t v WHERE v.b < u.c AND v.id > t.id)) FROM u WHERE c > b) FROM t
--- rows

--- query
SELECT id, (SELECT (SELECT (SELECT t.id + 1) + t.id)) FROM t
--- rows

--- # With grouping
--- query
SELECT a, (SELECT count(*) FROM u WHERE u.a = t.a)
  FROM t GROUP BY a HAVING sum(b) > (SELECT min(c) FROM u WHERE u.a = t.a)
--- rows

--- query
SELECT a, (SELECT count(*) FROM u WHERE c < max(t.b)) FROM t GROUP BY a
--- rows

--- query
SELECT (SELECT sum(t.b)) FROM t
--- rows

--- query
SELECT (SELECT max(c) FROM u WHERE u.a = t.a) AS top, sum((SELECT count(*) FROM u WHERE c > b)) FROM t GROUP BY top
--- rows

--- query
SELECT a, max(b) IN (SELECT c FROM u) FROM t GROUP BY a
--- rows

--- query ordered
SELECT id FROM t ORDER BY (SELECT count(*) FROM u WHERE c > b), id
--- rows
