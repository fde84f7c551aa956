SELECT window_start, window_end, count(*) AS trip_count
FROM TUMBLE(trips, dropoff, INTERVAL '10' MINUTE)
GROUP BY window_start, window_end
