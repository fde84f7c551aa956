SELECT t.amount_usd, c.credit_limit_usd, t.merchant_state, c.card_brand, c.card_type, c.has_chip, m.description, l.is_fraud
FROM silver_transactions t
JOIN silver_fraud_labels l ON l.id = t.id
LEFT JOIN silver_cards c ON c.id = t.card_id
LEFT JOIN silver_mcc_codes m ON m.mcc = t.mcc
