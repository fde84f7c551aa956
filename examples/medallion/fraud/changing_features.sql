-- A table's rows can change, and their scores follow.
SELECT t.id, t.date, t.client_id, t.card_id,
       t.amount_usd, c.credit_limit_usd, t.merchant_state, c.card_brand, c.card_type, c.has_chip, m.description
FROM silver_transactions t
LEFT JOIN card_features c ON c.id = t.card_id
LEFT JOIN mcc_codes_for_scoring m ON CAST(m.mcc AS INTEGER) = t.mcc
