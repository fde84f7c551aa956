SELECT * EXCLUDE (is_latest) REPLACE (coalesce(phone, 'Unknown') AS phone, coalesce(city, 'Unknown') AS city)
FROM customers_latest
