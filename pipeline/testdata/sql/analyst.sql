--- # What an analyst who knows DuckDB writes.
--- file t.csv
id,g,x,s,at
1,1,1,north,2024-01-01 10:00:00
2,1,2,nroth,2024-01-01 23:59:59
3,1,7,north,2024-01-02 00:00:00
4,1,9,,2024-01-04 08:00:00
5,2,3,,
6,2,3,,
7,2,,south,2024-01-04 09:00:00
8,,,,

--- query
SELECT g, round(skewness(x), 9), round(kurtosis(x), 9), round(kurtosis_pop(x), 9), round(sem(x), 9) FROM t GROUP BY g
--- rows
1 | 0.169237631 | -4.40922568 | -1.787896757 | 1.67238602
2 | NULL | NULL | NULL | 0
NULL | NULL | NULL | NULL | NULL

--- query
SELECT g, regr_count(x, id), regr_avgx(x, id), regr_avgy(x, id), round(regr_sxx(x, id), 9), round(regr_syy(x, id), 9), round(regr_sxy(x, id), 9)
FROM t GROUP BY g
--- rows
1 | 4 | 2.5 | 4.75 | 5 | 44.75 | 14.5
2 | 2 | 5.5 | 3 | 0.5 | 0 | 0
NULL | 0 | NULL | NULL | NULL | NULL | NULL

--- # A combination counts even if it holds a NULL.
--- query
SELECT count(DISTINCT (g, s)), count((g, s)) FROM t
--- rows
6 | 8

--- query
SELECT g, count(DISTINCT (x, s)), count(DISTINCT (x, s)) FILTER (id > 2), count(DISTINCT s), count(DISTINCT row(s)) FROM t GROUP BY g
--- rows
1 | 4 | 2 | 2 | 3
2 | 2 | 2 | 1 | 2
NULL | 1 | 1 | 0 | 1

--- query
SELECT id, count(DISTINCT (g, s)) OVER (ORDER BY id), (SELECT count(DISTINCT (g, s)) FROM t u WHERE u.x > t.x) FROM t
--- rows
1 | 1 | 4
2 | 2 | 3
3 | 2 | 1
4 | 3 | 0
5 | 4 | 2
6 | 4 | 2
7 | 5 | 0
8 | 6 | 0

--- query own
SELECT count(DISTINCT g, s) FROM t
--- error
count(DISTINCT (a, b))

--- query
SELECT date("at"), count(*) FROM t GROUP BY date("at")
--- rows
2024-01-01 | 2
2024-01-02 | 1
2024-01-04 | 2
NULL | 3

--- query
SELECT k, y FROM (SELECT * EXCLUDE (s) RENAME (id AS k, t.x AS y) FROM t) WHERE k < 3
--- rows
1 | 1
2 | 2

--- query own
SELECT * RENAME (idd AS k) FROM t
--- error
no column "idd" to rename
did you mean "id"?

--- query
SELECT DISTINCT s, round(jaro_similarity(s, 'north'), 9), round(jaro_winkler_similarity(s, 'north'), 9) FROM t
--- rows
NULL | NULL | NULL
north | 1 | 1
nroth | 0.933333333 | 0.94
south | 0.733333333 | 0.733333333

--- # A calendar over the days of a table.
--- query
SELECT d::DATE, count(id) FROM generate_series(DATE '2023-01-01', DATE '2025-01-01', INTERVAL 1 DAY) c(d) LEFT JOIN t ON date("at") = d
WHERE d BETWEEN (SELECT date(min("at")) FROM t) AND (SELECT max("at") FROM t) GROUP BY d
--- rows
2024-01-01 | 2
2024-01-02 | 1
2024-01-03 | 0
2024-01-04 | 2

--- query own
SELECT string_split(s, 'r') FROM t
--- error
split_part

--- query own
SELECT lag(max(x) IGNORE NULLS) OVER (ORDER BY g) FROM t WHERE false GROUP BY g
--- rows

--- query own
SELECT * FROM read_csv('t.csv', hive_partitioning = true, union_by_name = false)
--- error
no options that change how it is read
