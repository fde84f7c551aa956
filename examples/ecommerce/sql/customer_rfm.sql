-- Recency counts back from the newest order of all, so the same input always gives the same result.
WITH bought AS (
  SELECT customer_id, max(order_date) AS last_order_date, count(*) AS orders, sum(total_amount) AS amount
  FROM orders_clean
  GROUP BY customer_id
)
SELECT customer_id, last_order_date,
       (SELECT max(order_date) FROM orders_clean) - last_order_date AS recency_days,
       coalesce(orders, 0) AS frequency, coalesce(amount, 0) AS spend
FROM customers_clean
LEFT JOIN bought USING (customer_id)
