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

--- # Stars and FROM
--- query
SELECT * EXCLUDE (s) REPLACE (b * 10 AS b), FROM t;
--- rows

--- query
SELECT u.* EXCLUDE c, t.id FROM t, u WHERE t.id = 1
--- rows

--- query
FROM t WHERE a = 2
--- rows

--- query
FROM t SELECT s WHERE b > 20
--- rows

--- query
SELECT X.P, "Q", x.b FROM T AS x (p, q) WHERE "p" < 3
--- rows

--- query
SELECT a, a_1 FROM (SELECT a, b AS a FROM t)
--- rows

--- query
SELECT date, year, value, region, count, end_lon, interval FROM (VALUES (1, 2, 3, 4, 5, 6, 7)) v (date, year, value, region, count, end_lon, "interval")
--- rows

--- query
SELECT 1 /* a /* nested */ comment */ + 2 -- and one more
--- rows

--- # Aliases
--- query
SELECT a + 1 AS x, x * 2 AS y FROM t WHERE y > 4
--- rows

--- query ordered
SELECT -b AS b FROM t WHERE b > 10 ORDER BY b
--- rows

--- query ordered
SELECT -b AS b FROM t WHERE b > 10 ORDER BY b + 0
--- rows

--- query
SELECT a % 2 AS odd, sum(b) AS b FROM t GROUP BY odd HAVING b > 40
--- rows

--- query
SELECT sum(b) AS a FROM t GROUP BY a HAVING a = 1
--- rows

--- query
SELECT a AS x, (SELECT x + 1) FROM t
--- rows

--- query
SELECT (SELECT max(c) FROM u) AS top, count(*) FROM t WHERE b < top
--- rows

--- # Order, limits and DISTINCT
--- query ordered
SELECT a, b FROM t ORDER BY 1 DESC, 2 NULLS FIRST
--- rows

--- query ordered
SELECT a, s FROM t ORDER BY ALL DESC
--- rows

--- query ordered
SELECT s FROM t ORDER BY b DESC NULLS LAST, id LIMIT 1 + 2 OFFSET 1
--- rows

--- query ordered
SELECT id FROM t ORDER BY id OFFSET 2 ROWS FETCH FIRST 2 ROWS ONLY
--- rows

--- query ordered
SELECT id FROM t ORDER BY id LIMIT ALL OFFSET 4
--- rows

--- query ordered
(SELECT id FROM t ORDER BY id DESC LIMIT 3) ORDER BY id LIMIT 2
--- rows

--- query ordered
(SELECT id FROM t ORDER BY id DESC) LIMIT 2
--- rows

--- query
SELECT id FROM t LIMIT 0
--- rows

--- query
SELECT DISTINCT a, a + 1 FROM t
--- rows

--- query ordered
SELECT DISTINCT ON (a) a, id FROM t ORDER BY a, id DESC
--- rows

--- query ordered
SELECT DISTINCT ON (a % 2) id FROM t ORDER BY id DESC
--- rows

--- # Literals and operators
--- query
SELECT 2147483647, -2147483648, 2147483648, 9223372036854775808, 0.50, .5, 1., 1e3, 1_000, 'it''s'
--- rows

--- query
SELECT -2 ^ 2, 2 ** 3 ** 2, 7 // 2, 7 % 4 * 2, 1 + 2 * 3, - -1, +1, 6 & 3, 6 | 1, 1 << 3, 16 >> 1 + 1, ~5
--- rows

--- query
SELECT id, b BETWEEN 10 AND 20, b NOT BETWEEN 10 AND 20, a IN (1, NULL), a NOT IN (1, 3),
  NOT a = 1 AND b > 5 OR id = 6 FROM t
--- rows

--- query
SELECT id, a > 1 IS TRUE, a > 1 IS NOT FALSE, a IS DISTINCT FROM 1, a IS NOT DISTINCT FROM NULL, a NOTNULL, a ISNULL FROM t
--- rows

--- query
SELECT id, CASE a WHEN 1 THEN 'one' WHEN 2 THEN 'two' END, CASE WHEN b > 15 THEN b ELSE 0.5 END FROM t
--- rows

--- query
SELECT s, s LIKE 'a%', s NOT ILIKE 'A_', s SIMILAR TO '.b', s ~ 'a', s !~ 'a.*', 'a%' LIKE 'a!%' ESCAPE '!' FROM t
--- rows

--- query
SELECT CAST('12' AS INT), TRY_CAST('x' AS INTEGER), '1.5'::DECIMAL(4, 2), 1::DOUBLE PRECISION, -1::TEXT::INT
--- rows

--- query
SELECT DATE '2015-12-01' + INTERVAL '90' DAY, TIMESTAMP '2015-12-01 00:00:00' + INTERVAL 5 MINUTES, INTERVAL '1 day 2 hours', INTERVAL 1.5 SECOND, INTERVAL 2 QUARTER
--- rows

--- query own
SELECT INTERVAL '90' DAY (3), INTERVAL -2 HOURS
--- rows
90 days | -02:00:00

--- query
SELECT id, INTERVAL (b) HOUR FROM t
--- rows

--- query
SELECT extract(YEAR FROM DATE '2015-12-01'), substring('streamd' FROM 2 FOR 3), substring('streamd' FOR 2),
  position('e' IN 'streamd'), left('abc', 1)
--- rows

--- query
SELECT trim(BOTH 'x' FROM 'xax'), trim(LEADING 'x' FROM 'xax'), trim(TRAILING FROM ' a ') || '.', trim(' a '),
  trim('xax', 'x')
--- rows

--- query
SELECT TIMESTAMP WITH TIME ZONE '2015-12-01 12:00:00+00' AT TIME ZONE 'America/New_York', current_date > DATE '2015-01-01', current_timestamp = now()
--- rows

--- query
SELECT id FROM t WHERE (id, a) IN ((1, 1), (3, 2), (3, 3)) OR (id, b) >= (5, 40)
--- rows

--- query own
SELECT (1, 2) = (1, NULL), (1, 2) = (2, NULL), (1, 2) < (1, 3)
--- rows
NULL | false | true

--- # VALUES, series and DESCRIBE
--- query
VALUES (1, 'a'), (2.5, NULL)
--- rows

--- query
SELECT * FROM (VALUES ((SELECT max(id) FROM t)), (0)) v (n)
--- rows

--- query
SELECT * FROM generate_series(1, 7, 3), range(2)
--- rows

--- query
SELECT n, n.range FROM range(5, 0, -2) n
--- rows

--- query
SELECT count(*) FROM generate_series(1, NULL)
--- rows

--- query
SELECT * FROM range(3, 3) UNION ALL SELECT * FROM generate_series(3, 3)
--- rows

--- query
SELECT * FROM generate_series(DATE '2020-01-31', DATE '2020-04-29', INTERVAL 1 MONTH)
--- rows

--- query
SELECT * FROM range(TIMESTAMP '2020-01-02', TIMESTAMP '2020-01-01', INTERVAL '-12 hours')
--- rows

--- query
SELECT column_name, column_type FROM (DESCRIBE SELECT A, a + 1, count(*), min(t.s), 1.50, a IN (1, 2),
  max(b) FILTER (WHERE b <> 1) FROM t GROUP BY a)
--- rows

--- query
DESCRIBE u
--- rows

--- # WITH and set operations
--- query
WITH x (k) AS (SELECT a, b FROM t), y AS (SELECT k FROM x WHERE b > 10) SELECT * FROM x JOIN y USING (k)
--- rows

--- query
WITH t AS (SELECT id + 100 AS id FROM t) SELECT * FROM (WITH t AS (SELECT max(id) FROM t) FROM t),
  (SELECT min(id) FROM t)
--- rows

--- query
SELECT a FROM t UNION SELECT a FROM u UNION ALL SELECT 1
--- rows

--- query
SELECT a FROM t INTERSECT SELECT a FROM u
--- rows

--- query
SELECT a FROM t INTERSECT ALL SELECT a FROM u
--- rows

--- query
SELECT a FROM t EXCEPT SELECT a FROM u
--- rows

--- query
SELECT a FROM t EXCEPT ALL SELECT a FROM u WHERE c < 25
--- rows

--- query
SELECT 9 UNION SELECT a FROM t INTERSECT SELECT a FROM u EXCEPT SELECT 1
--- rows

--- query
SELECT a, s FROM t WHERE id < 3 UNION ALL BY NAME SELECT c, a FROM u WHERE c < 20
--- rows

--- query
SELECT s FROM t UNION ALL SELECT 1.5
--- rows

--- query ordered
SELECT a + 1 FROM t UNION SELECT 0.5 ORDER BY a + 1 DESC LIMIT 3
--- rows

--- query ordered
((SELECT id FROM t ORDER BY id LIMIT 1) UNION ALL (SELECT id FROM t ORDER BY id DESC LIMIT 1)) ORDER BY 1 DESC
--- rows
