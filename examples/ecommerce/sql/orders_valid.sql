-- Keys are compared as text, since the two files may spell them as different types: 7, 7.0 or C7.
SELECT orders.* REPLACE (nullif(trim(order_status), '') AS order_status,
                         nullif(trim(shipping_country), '') AS shipping_country),
       kept_id, kept_country
FROM orders
LEFT JOIN successors ON named = regexp_replace(customer_id::VARCHAR, '[.]0$', '')
