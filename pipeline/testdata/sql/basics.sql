--- file trips.csv
id,zone,fare,at
1,north,12.5,2015-12-01 00:03:00
2,south,7.25,2015-12-01 00:09:59
3,north,,2015-12-01 00:10:00
4,,30,2015-12-01 00:41:00
5,"east, upper",7.25,1969-12-31 23:55:00

--- query ordered
SELECT id, zone FROM trips
--- rows
1 | north
2 | south
3 | north
4 | NULL
5 | east, upper

--- query ordered
SELECT id FROM trips LIMIT 2 OFFSET 1
--- rows
2
3

--- query
SELECT zone, count(*), count(fare), sum(fare), min(trips.at), avg(id) FROM trips GROUP BY zone
--- rows
NULL | 1 | 1 | 30 | 2015-12-01 00:41:00 | 4
east, upper | 1 | 1 | 7.25 | 1969-12-31 23:55:00 | 5
north | 2 | 1 | 12.5 | 2015-12-01 00:03:00 | 2
south | 1 | 1 | 7.25 | 2015-12-01 00:09:59 | 2

--- query
SELECT count(*), max(zone) FROM trips WHERE id > 99
--- rows
0 | NULL

--- query
SELECT id, CASE WHEN fare > 10 THEN 'dear' WHEN fare IS NULL THEN 'free' END FROM trips WHERE zone <> 'south' OR zone IS NULL
--- rows
1 | dear
3 | free
4 | dear
5 | NULL

--- query ordered
SELECT id, LAG(fare) OVER (PARTITION BY zone ORDER BY id) FROM trips ORDER BY id DESC
--- rows
5 | NULL
4 | NULL
3 | 12.5
2 | NULL
1 | NULL

--- # Windows are half-open, and those before 1970 start at or before their rows.
--- query own
SELECT window_start, window_end, count(*) FROM TUMBLE(trips, "at", INTERVAL '10' MINUTE) GROUP BY ALL
--- rows
1969-12-31 23:50:00 | 1970-01-01 00:00:00 | 1
2015-12-01 00:00:00 | 2015-12-01 00:10:00 | 2
2015-12-01 00:10:00 | 2015-12-01 00:20:00 | 1
2015-12-01 00:40:00 | 2015-12-01 00:50:00 | 1

--- query
SELECT zonee FROM trips
--- error
query:1:8
did you mean "zone"?
