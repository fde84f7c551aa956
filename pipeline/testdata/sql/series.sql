--- file spans.csv
id,lo,hi,step,since,until
1,1,3,1,2020-01-31,2020-04-30
2,5,1,-2,2020-02-27,2020-03-01
3,2,,1,,2020-01-01
4,4,4,3,2021-01-01,2021-01-01
5,3,0,1,2021-01-02,2021-01-01
5,3,0,1,2021-01-02,2021-01-01
6,1,3,1,2019-12-31,2020-01-01

--- query
SELECT id, n FROM spans, generate_series(lo, hi) AS g (n)
--- rows
1 | 1
1 | 2
1 | 3
4 | 4
6 | 1
6 | 2
6 | 3

--- query
SELECT id, n FROM spans CROSS JOIN LATERAL range(lo, hi, step) AS g (n)
--- rows
1 | 1
1 | 2
2 | 3
2 | 5
6 | 1
6 | 2

--- query
SELECT * FROM (SELECT hi FROM spans), range(hi)
--- rows
1 | 0
3 | 0
3 | 0
3 | 1
3 | 1
3 | 2
3 | 2
4 | 0
4 | 1
4 | 2
4 | 3

--- query
SELECT id, n FROM spans, generate_series(lo, lo, lo) AS g (n)
--- rows
1 | 1
2 | 5
3 | 2
4 | 4
5 | 3
5 | 3
6 | 1

--- query
SELECT id, n FROM spans JOIN generate_series(lo, hi, step) AS g (n) ON n <> id
--- rows
1 | 2
1 | 3
2 | 1
2 | 3
2 | 5
6 | 1
6 | 2
6 | 3

--- query
SELECT id, n FROM spans LEFT JOIN generate_series(lo, hi, step) AS g (n) ON true
--- rows
1 | 1
1 | 2
1 | 3
2 | 1
2 | 3
2 | 5
3 | NULL
4 | 4
5 | NULL
5 | NULL
6 | 1
6 | 2
6 | 3

--- query
SELECT id, a, b FROM spans, range(hi) AS x (a), generate_series(a, lo) AS y (b) WHERE id < 4 AND a + b > 0
--- rows
1 | 0 | 1
1 | 1 | 1
2 | 0 | 1
2 | 0 | 2
2 | 0 | 3
2 | 0 | 4
2 | 0 | 5

--- query
SELECT count(*) FROM spans, range(hi * 3000)
--- rows
33000

--- query
SELECT id, count(*), min(d), max(d) FROM spans, generate_series(since, until, INTERVAL 1 DAY) AS g (d) GROUP BY id
--- rows
1 | 91 | 2020-01-31 00:00:00 | 2020-04-30 00:00:00
2 | 4 | 2020-02-27 00:00:00 | 2020-03-01 00:00:00
4 | 1 | 2021-01-01 00:00:00 | 2021-01-01 00:00:00
6 | 2 | 2019-12-31 00:00:00 | 2020-01-01 00:00:00

--- query
SELECT id, d FROM spans, generate_series(since, until, INTERVAL 1 MONTH) AS g (d)
--- rows
1 | 2020-01-31 00:00:00
1 | 2020-02-29 00:00:00
1 | 2020-03-29 00:00:00
1 | 2020-04-29 00:00:00
2 | 2020-02-27 00:00:00
4 | 2021-01-01 00:00:00
6 | 2019-12-31 00:00:00

--- query
SELECT id, d FROM spans, range(until, since, to_months(-lo)) AS g (d)
--- rows
1 | 2020-02-29 00:00:00
1 | 2020-03-30 00:00:00
1 | 2020-04-30 00:00:00
2 | 2020-03-01 00:00:00
6 | 2020-01-01 00:00:00

--- # DuckDB loses rows of a lateral series of instants.
--- twin
SELECT id, d::TIMESTAMPTZ FROM spans, range(since, until, INTERVAL 1000 HOUR) AS g (d)
--- query
SELECT id, d FROM spans, range(since::TIMESTAMPTZ, until::TIMESTAMPTZ, INTERVAL 1000 HOUR) AS g (d)
--- rows
1 | 2020-01-31 00:00:00+00
1 | 2020-03-12 16:00:00+00
1 | 2020-04-23 08:00:00+00
2 | 2020-02-27 00:00:00+00
6 | 2019-12-31 00:00:00+00

--- query
FROM generate_series((SELECT min(lo) FROM spans), (SELECT max(hi) FROM spans))
--- rows
1
2
3
4

--- query
FROM range((SELECT max(hi) FROM spans WHERE id > 9))
--- rows

--- query
SELECT count(*), min(d), max(d) FROM generate_series((SELECT min(since) FROM spans), (SELECT max(until) FROM spans), INTERVAL 1 DAY) AS g (d)
--- rows
368 | 2019-12-31 00:00:00 | 2021-01-01 00:00:00

--- query
SELECT id, n FROM spans AS s, range(lo, (SELECT max(hi) FROM spans WHERE id <= s.id)) AS g (n)
--- rows
1 | 1
1 | 2
3 | 2
5 | 3
5 | 3
6 | 1
6 | 2
6 | 3

--- query
SELECT id, (SELECT sum(n) FROM generate_series(lo, hi) AS g (n)) FROM spans
--- rows
1 | 6
2 | NULL
3 | NULL
4 | 4
5 | NULL
5 | NULL
6 | 6

--- query
SELECT id FROM spans WHERE EXISTS (FROM range(lo, hi) AS g (n) WHERE n = 2)
--- rows
1
6

--- query
SELECT id, (SELECT count(*) FROM spans AS t, range(t.lo, s.hi)) FROM spans AS s
--- rows
1 | 5
2 | 0
3 | 0
4 | 10
5 | 0
5 | 0
6 | 5

--- query
SELECT s.id, t.id, n FROM spans AS s, spans AS t, range(s.lo, t.hi) AS g (n) WHERE s.id + 3 = t.id
--- rows
1 | 4 | 1
1 | 4 | 2
1 | 4 | 3
3 | 6 | 2

--- query
SELECT s.id, t.id FROM spans AS s, range(s.hi) AS g (n), spans AS t WHERE t.lo = n AND t.step > 0
--- rows
1 | 1
1 | 3
1 | 6
4 | 1
4 | 3
4 | 5
4 | 5
4 | 6
6 | 1
6 | 3
6 | 6

--- query
SELECT count(*) FROM generate_series(TIMESTAMP '0001-01-01', TIMESTAMP '9999-01-01', INTERVAL 1 MONTH)
--- rows
119977

--- # A series ends at the last BIGINT, and a LIMIT ends one that is too long to finish.
--- query own
SELECT n FROM spans, generate_series(9223372036854775807 - lo, 9223372036854775807) AS g (n) WHERE id = 1 AND lo = 1
--- rows
9223372036854775806
9223372036854775807

--- query own
SELECT count(*) FROM (FROM spans, range(lo * 1000000000000000) LIMIT 3)
--- rows
3

--- query
FROM spans, range(lo, hi, step - 1)
--- error
a series cannot step by 0

--- query
FROM spans, range(since, until, to_months(lo) - INTERVAL 1 DAY)
--- error
whose parts have one sign

--- query
FROM range(count(*))
--- error
cannot be used in the arguments of range
