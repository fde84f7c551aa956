SELECT * EXCLUDE (kept_id, kept_country) REPLACE (
  kept_id AS customer_id,
  round(quantity * unit_price, 2)::DECIMAL(18,2) AS total_amount,
  coalesce(order_status, 'Pending') AS order_status,
  coalesce(shipping_country, kept_country, 'Unknown') AS shipping_country)
FROM orders_valid
