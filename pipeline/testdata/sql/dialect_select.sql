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
1 | 1 | 100
2 | 1 | 200
3 | 2 | 200
4 | 2 | NULL
5 | NULL | 400
6 | 3 | 50

--- query
SELECT u.* EXCLUDE c, t.id FROM t, u WHERE t.id = 1
--- rows
1 | 1
1 | 1
2 | 1
2 | 1
4 | 1
NULL | 1

--- query
FROM t WHERE a = 2
--- rows
3 | 2 | 20 | Ab
4 | 2 | NULL | NULL

--- query
FROM t SELECT s WHERE b > 20
--- rows
b

--- query
SELECT X.P, "Q", x.b FROM T AS x (p, q) WHERE "p" < 3
--- rows
1 | 1 | 10
2 | 1 | 20

--- query
SELECT a, a_1 FROM (SELECT a, b AS a FROM t)
--- rows
1 | 10
1 | 20
2 | 20
2 | NULL
3 | 5
NULL | 40

--- query
SELECT date, year, value, region, count, end_lon, interval FROM (VALUES (1, 2, 3, 4, 5, 6, 7)) v (date, year, value, region, count, end_lon, "interval")
--- rows
1 | 2 | 3 | 4 | 5 | 6 | 7

--- query
SELECT 1 /* a /* nested */ comment */ + 2 -- and one more
--- rows
3

--- # Aliases
--- query
SELECT a + 1 AS x, x * 2 AS y FROM t WHERE y > 4
--- rows
3 | 6
3 | 6
4 | 8

--- query ordered
SELECT -b AS b FROM t WHERE b > 10 ORDER BY b
--- rows
-40
-20
-20

--- query ordered
SELECT -b AS b FROM t WHERE b > 10 ORDER BY b + 0
--- rows
-20
-20
-40

--- query
SELECT a % 2 AS odd, sum(b) AS b FROM t GROUP BY odd HAVING b > 40
--- rows

--- query
SELECT sum(b) AS a FROM t GROUP BY a HAVING a = 1
--- rows
30

--- query
SELECT a AS x, (SELECT x + 1) FROM t
--- rows
1 | 2
1 | 2
2 | 3
2 | 3
3 | 4
NULL | NULL

--- query
SELECT (SELECT max(c) FROM u) AS top, count(*) FROM t WHERE b < top
--- rows
40 | 4

--- # Order, limits and DISTINCT
--- query ordered
SELECT a, b FROM t ORDER BY 1 DESC, 2 NULLS FIRST
--- rows
3 | 5
2 | NULL
2 | 20
1 | 10
1 | 20
NULL | 40

--- query ordered
SELECT a, s FROM t ORDER BY ALL DESC
--- rows
3 | ab
2 | Ab
2 | NULL
1 | ab
1 | a
NULL | b

--- query ordered
SELECT s FROM t ORDER BY b DESC NULLS LAST, id LIMIT 1 + 2 OFFSET 1
--- rows
a
Ab
ab

--- query ordered
SELECT id FROM t ORDER BY id OFFSET 2 ROWS FETCH FIRST 2 ROWS ONLY
--- rows
3
4

--- query ordered
SELECT id FROM t ORDER BY id LIMIT ALL OFFSET 4
--- rows
5
6

--- query ordered
(SELECT id FROM t ORDER BY id DESC LIMIT 3) ORDER BY id LIMIT 2
--- rows
4
5

--- query ordered
(SELECT id FROM t ORDER BY id DESC) LIMIT 2
--- rows
6
5

--- query
SELECT id FROM t LIMIT 0
--- rows

--- query
SELECT DISTINCT a, a + 1 FROM t
--- rows
1 | 2
2 | 3
3 | 4
NULL | NULL

--- query ordered
SELECT DISTINCT ON (a) a, id FROM t ORDER BY a, id DESC
--- rows
1 | 2
2 | 4
3 | 6
NULL | 5

--- query ordered
SELECT DISTINCT ON (a % 2) id FROM t ORDER BY id DESC
--- rows
6
5
4

--- # Literals and operators
--- query
SELECT 2147483647, -2147483648, 2147483648, 9223372036854775808, 0.50, .5, 1., 1e3, 1_000, 'it''s'
--- rows
2147483647 | -2147483648 | 2147483648 | 9223372036854775808 | 0.50 | .5 | 1 | 1000 | 1000 | it's

--- query
SELECT -2 ^ 2, 2 ** 3 ** 2, 7 // 2, 7 % 4 * 2, 1 + 2 * 3, - -1, +1, 6 & 3, 6 | 1, 1 << 3, 16 >> 1 + 1, ~5
--- rows
4 | 64 | 3 | 6 | 7 | 1 | 1 | 2 | 7 | 8 | 4 | -6

--- query
SELECT id, b BETWEEN 10 AND 20, b NOT BETWEEN 10 AND 20, a IN (1, NULL), a NOT IN (1, 3),
  NOT a = 1 AND b > 5 OR id = 6 FROM t
--- rows
1 | true | false | true | false | false
2 | true | false | true | false | false
3 | true | false | NULL | true | true
4 | NULL | NULL | NULL | true | NULL
5 | false | true | NULL | NULL | NULL
6 | false | true | NULL | false | true

--- query
SELECT id, a > 1 IS TRUE, a > 1 IS NOT FALSE, a IS DISTINCT FROM 1, a IS NOT DISTINCT FROM NULL, a NOTNULL, a ISNULL FROM t
--- rows
1 | false | false | false | false | true | false
2 | false | false | false | false | true | false
3 | true | true | true | false | true | false
4 | true | true | true | false | true | false
5 | false | true | true | true | false | true
6 | true | true | true | false | true | false

--- query
SELECT id, CASE a WHEN 1 THEN 'one' WHEN 2 THEN 'two' END, CASE WHEN b > 15 THEN b ELSE 0.5 END FROM t
--- rows
1 | one | 0.5
2 | one | 20.0
3 | two | 20.0
4 | two | 0.5
5 | NULL | 40.0
6 | NULL | 0.5

--- query
SELECT s, s LIKE 'a%', s NOT ILIKE 'A_', s SIMILAR TO '.b', s ~ 'a', s !~ 'a.*', 'a%' LIKE 'a!%' ESCAPE '!' FROM t
--- rows
Ab | false | false | true | false | true | true
NULL | NULL | NULL | NULL | NULL | NULL | true
a | true | true | false | true | false | true
ab | true | false | true | true | false | true
ab | true | false | true | true | false | true
b | false | true | false | false | true | true

--- query
SELECT CAST('12' AS INT), TRY_CAST('x' AS INTEGER), '1.5'::DECIMAL(4, 2), 1::DOUBLE PRECISION, -1::TEXT::INT
--- rows
12 | NULL | 1.50 | 1 | -1

--- query
SELECT DATE '2015-12-01' + INTERVAL '90' DAY, TIMESTAMP '2015-12-01 00:00:00' + INTERVAL 5 MINUTES, INTERVAL '1 day 2 hours', INTERVAL 1.5 SECOND, INTERVAL 2 QUARTER
--- rows
2016-02-29 00:00:00 | 2015-12-01 00:05:00 | 1 day 02:00:00 | 00:00:01.5 | 6 months

--- query own
SELECT INTERVAL '90' DAY (3), INTERVAL -2 HOURS
--- rows
90 days | -02:00:00

--- query
SELECT id, INTERVAL (b) HOUR FROM t
--- rows
1 | 10:00:00
2 | 20:00:00
3 | 20:00:00
4 | NULL
5 | 40:00:00
6 | 05:00:00

--- query
SELECT extract(YEAR FROM DATE '2015-12-01'), substring('streamd' FROM 2 FOR 3), substring('streamd' FOR 2),
  position('e' IN 'streamd'), left('abc', 1)
--- rows
2015 | tre | st | 4 | a

--- query
SELECT trim(BOTH 'x' FROM 'xax'), trim(LEADING 'x' FROM 'xax'), trim(TRAILING FROM ' a ') || '.', trim(' a '),
  trim('xax', 'x')
--- rows
a | ax |  a. | a | a

--- query
SELECT TIMESTAMP WITH TIME ZONE '2015-12-01 12:00:00+00' AT TIME ZONE 'America/New_York', current_date > DATE '2015-01-01', current_timestamp = now()
--- rows
2015-12-01 07:00:00 | true | true

--- query
SELECT id FROM t WHERE (id, a) IN ((1, 1), (3, 2), (3, 3)) OR (id, b) >= (5, 40)
--- rows
1
3
5
6

--- query own
SELECT (1, 2) = (1, NULL), (1, 2) = (2, NULL), (1, 2) < (1, 3)
--- rows
NULL | false | true

--- # VALUES, series and DESCRIBE
--- query
VALUES (1, 'a'), (2.5, NULL)
--- rows
1.0 | a
2.5 | NULL

--- query
SELECT * FROM (VALUES ((SELECT max(id) FROM t)), (0)) v (n)
--- rows
0
6

--- query
SELECT * FROM generate_series(1, 7, 3), range(2)
--- rows
1 | 0
1 | 1
4 | 0
4 | 1
7 | 0
7 | 1

--- query
SELECT n, n.range FROM range(5, 0, -2) n
--- rows
1 | 1
3 | 3
5 | 5

--- query
SELECT count(*) FROM generate_series(1, NULL)
--- rows
0

--- query
SELECT * FROM range(3, 3) UNION ALL SELECT * FROM generate_series(3, 3)
--- rows
3

--- query
SELECT * FROM generate_series(DATE '2020-01-31', DATE '2020-04-29', INTERVAL 1 MONTH)
--- rows
2020-01-31 00:00:00
2020-02-29 00:00:00
2020-03-29 00:00:00
2020-04-29 00:00:00

--- query
SELECT * FROM range(TIMESTAMP '2020-01-02', TIMESTAMP '2020-01-01', INTERVAL '-12 hours')
--- rows
2020-01-01 12:00:00
2020-01-02 00:00:00

--- query
SELECT column_name, column_type FROM (DESCRIBE SELECT A, a + 1, count(*), min(t.s), 1.50, a IN (1, 2),
  max(b) FILTER (WHERE b <> 1) FROM t GROUP BY a)
--- rows
(a + 1) | BIGINT
(a IN (1, 2)) | BOOLEAN
1.50 | DECIMAL(3,2)
a | BIGINT
count_star() | BIGINT
max(b) FILTER (WHERE (b != 1)) | BIGINT
min(t.s) | VARCHAR

--- query
DESCRIBE u
--- rows
a | BIGINT | YES | NULL | NULL | NULL
c | BIGINT | YES | NULL | NULL | NULL

--- # WITH and set operations
--- query
WITH x (k) AS (SELECT a, b FROM t), y AS (SELECT k FROM x WHERE b > 10) SELECT * FROM x JOIN y USING (k)
--- rows
1 | 10
1 | 20
2 | 20
2 | NULL

--- query
WITH t AS (SELECT id + 100 AS id FROM t) SELECT * FROM (WITH t AS (SELECT max(id) FROM t) FROM t),
  (SELECT min(id) FROM t)
--- rows
106 | 101

--- query
SELECT a FROM t UNION SELECT a FROM u UNION ALL SELECT 1
--- rows
1
1
2
3
4
NULL

--- query
SELECT a FROM t INTERSECT SELECT a FROM u
--- rows
1
2
NULL

--- query
SELECT a FROM t INTERSECT ALL SELECT a FROM u
--- rows
1
1
2
2
NULL

--- query
SELECT a FROM t EXCEPT SELECT a FROM u
--- rows
3

--- query
SELECT a FROM t EXCEPT ALL SELECT a FROM u WHERE c < 25
--- rows
1
2
3
NULL

--- query
SELECT 9 UNION SELECT a FROM t INTERSECT SELECT a FROM u EXCEPT SELECT 1
--- rows
2
9
NULL

--- query
SELECT a, s FROM t WHERE id < 3 UNION ALL BY NAME SELECT c, a FROM u WHERE c < 20
--- rows
1 | NULL | 10
1 | a | NULL
1 | ab | NULL

--- query
SELECT s FROM t UNION ALL SELECT 1.5
--- rows
1.5
Ab
NULL
a
ab
ab
b

--- query ordered
SELECT a + 1 FROM t UNION SELECT 0.5 ORDER BY a + 1 DESC LIMIT 3
--- rows
4.0
3.0
2.0

--- query ordered
((SELECT id FROM t ORDER BY id LIMIT 1) UNION ALL (SELECT id FROM t ORDER BY id DESC LIMIT 1)) ORDER BY 1 DESC
--- rows
6
1
