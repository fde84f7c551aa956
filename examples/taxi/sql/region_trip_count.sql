SELECT region, window_start AS dropoff_hour, count(*) AS trip_count
FROM TUMBLE(region_trips, dropoff, INTERVAL '1' HOUR)
GROUP BY region, window_start
