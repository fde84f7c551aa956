SELECT year(OrderDate) AS year, month(OrderDate) AS month, count(DISTINCT OrderID) AS orders,
       count(*) AS order_lines, sum(quantity) AS units, sum(price * quantity) AS revenue
FROM fact_orders
GROUP BY ALL
ORDER BY year, month
