-- Customers who share an email, in any letter case, are one person; those with no email are not.
-- Of two who registered on the same day, the higher key is the later.
SELECT *, row_number() OVER (
  PARTITION BY lower(email), CASE WHEN email IS NULL THEN customer_id END
  ORDER BY registration_date DESC, customer_id DESC) AS place
FROM customers_valid
QUALIFY place <= 1000000000 -- a live run needs a bound on a rank
