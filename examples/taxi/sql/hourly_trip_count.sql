-- Pickup is not the event time, so this result updates: a long trip raises an earlier hour.
SELECT date_trunc('hour', pickup) AS pickup_hour, count(*) AS trip_count
FROM trips
GROUP BY pickup_hour
