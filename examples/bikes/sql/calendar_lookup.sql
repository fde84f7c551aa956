SELECT d::DATE AS date, year(d) AS year, quarter(d) AS quarter, month(d) AS month, day(d) AS day,
       dayname(d) AS weekday
FROM generate_series((SELECT min(OrderDate) FROM orders), (SELECT max(OrderDate) FROM orders), INTERVAL 1 DAY) AS days (d)
ORDER BY date
