SELECT region, window_start, window_end, previous_count, trip_count
FROM (
    SELECT *, LAG(trip_count) OVER (PARTITION BY region ORDER BY window_start) AS previous_count
    FROM region_arrivals
)
WHERE trip_count > ${factor} * previous_count
