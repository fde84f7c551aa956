SELECT region, dropoff
FROM (SELECT REGION(lon, lat) AS region, dropoff FROM trips)
WHERE region IS NOT NULL
