SELECT u.id AS user_id, u.gender, c.credit_limit_usd, u.num_credit_cards
FROM silver_users u JOIN silver_cards c ON c.client_id = u.id
