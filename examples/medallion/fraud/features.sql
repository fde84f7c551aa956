-- Each transaction meets its card as that stands when it arrives, so it is scored once.
SELECT t.id, t.date, t.client_id, t.card_id,
       t.amount_usd, c.credit_limit_usd, t.merchant_state, c.card_brand, c.card_type, c.has_chip, m.description
FROM silver_transactions t
LEFT JOIN card_features FOR SYSTEM_TIME AS OF now() AS c ON c.id = t.card_id
LEFT JOIN mcc_codes_for_scoring FOR SYSTEM_TIME AS OF now() AS m ON CAST(m.mcc AS INTEGER) = t.mcc
