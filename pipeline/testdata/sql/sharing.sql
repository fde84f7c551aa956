--- # Results with several readers, where the order of building and probing is at stake.
--- file edge.csv
a,b
1,2
2,3
3,1
3,4
4,

--- file node.csv
id,name
1,one
2,two
3,three
5,five

--- view hop
SELECT a, b, a * 10 + b AS code FROM edge WHERE a * a < 99

--- query
SELECT x.a, y.b FROM edge x JOIN edge y ON x.b = y.a
--- rows
1 | 3
2 | 1
2 | 4
3 | 2
3 | NULL

--- query
SELECT x.code, y.code, z.code FROM hop x JOIN hop y ON x.b = y.a LEFT JOIN hop z ON y.b = z.a AND z.code > 20
--- rows
12 | 23 | 31
12 | 23 | 34
23 | 31 | NULL
23 | 34 | NULL
31 | 12 | 23
34 | NULL | NULL

--- # Each table is the build side of one join and the probe side of the other.
--- query
WITH e AS (SELECT a, count(*) AS n FROM edge GROUP BY a), v AS (SELECT id, max(name) AS name FROM node GROUP BY id)
SELECT a, name FROM e LEFT JOIN v ON a = id
UNION ALL
SELECT n, name FROM v FULL JOIN e ON a = id
--- rows
1 | NULL
1 | one
1 | one
1 | two
2 | three
2 | two
3 | three
4 | NULL
NULL | five

--- query
WITH totals AS (SELECT a, sum(b) AS s FROM edge GROUP BY a)
SELECT a, s FROM totals WHERE s = (SELECT max(s) FROM totals)
--- rows
3 | 5

--- # One reader stops early, and the other still gets every row.
--- query
SELECT count(*) FROM (SELECT * FROM hop LIMIT 1) UNION ALL SELECT count(*) FROM hop
--- rows
1
5

--- query ordered
SELECT * FROM generate_series(1, 1000000000000) LIMIT 3 OFFSET 40000
--- rows
40001
40002
40003
