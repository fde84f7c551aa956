-- A window with no trips has no row, so LAG finds the last window that had any.
SELECT window_start, window_end, previous_count, trip_count
FROM (
    SELECT *, LAG(trip_count) OVER (ORDER BY window_start) AS previous_count
    FROM trending_arrivals
)
WHERE trip_count > ${factor} * previous_count
