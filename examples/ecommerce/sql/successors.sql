-- For each key that an order may name, the clean customer who gets that order: the one with that
-- key, or else the one with the same email.
WITH candidates AS (
  SELECT customer_id, customer_id AS kept_id, country AS kept_country FROM customers_clean
  UNION ALL
  SELECT gone.customer_id, kept.customer_id, kept.country
  FROM customers_set_aside AS gone JOIN customers_clean AS kept ON lower(gone.email) = lower(kept.email)
)
SELECT regexp_replace(customer_id::VARCHAR, '[.]0$', '') AS named, kept_id, kept_country
FROM candidates
QUALIFY row_number() OVER (PARTITION BY customer_id ORDER BY kept_id = customer_id DESC, kept_id) = 1
