-- Blank text counts as missing.
SELECT * REPLACE (nullif(trim(email), '') AS email, nullif(trim(phone), '') AS phone,
                  nullif(trim(country), '') AS country, nullif(trim(city), '') AS city)
FROM customers
