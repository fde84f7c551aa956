SELECT *, PREDICT('fraud', amount_usd, credit_limit_usd, merchant_state, card_brand, card_type, has_chip, description) AS fraud_score
FROM transaction_features
