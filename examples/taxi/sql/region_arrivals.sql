SELECT region, window_start, window_end, count(*) AS trip_count
FROM TUMBLE(region_trips, dropoff, INTERVAL '10' MINUTE)
GROUP BY region, window_start, window_end
