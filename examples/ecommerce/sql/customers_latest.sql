-- Customers who share an email, in any letter case, are one person; those with no email are not.
-- Of two who registered on the same day, the higher key is the later.
WITH latest AS (
  SELECT * FROM customers_valid
  QUALIFY row_number() OVER (
    PARTITION BY lower(email), CASE WHEN email IS NULL THEN customer_id END
    ORDER BY registration_date DESC, customer_id DESC) = 1
), earlier AS (
  SELECT * FROM customers_valid EXCEPT ALL SELECT * FROM latest
)
SELECT *, true AS is_latest FROM latest
UNION ALL
SELECT *, false FROM earlier
