SELECT * EXCLUDE (place) REPLACE (coalesce(phone, 'Unknown') AS phone, coalesce(city, 'Unknown') AS city)
FROM customers_latest
