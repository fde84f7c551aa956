--- # The residual of a NOT IN must see the right rows when NULLs make left rows repeat.
--- file t.csv
a,b
1,2
,
,1
0,3
3,1
1,2

--- file u.csv
a,b
1,2
0,2
,2
3,0
1,3

--- file v.csv
a,b
1,2
1,3
2,1

--- query
SELECT x.a, x.b FROM t x WHERE (x.a NOT IN (SELECT x1.b FROM v x1 GROUP BY x1.b HAVING count(*)>x.a))
--- rows
1 | 2
NULL | NULL
NULL | 1
0 | 3
3 | 1
1 | 2
