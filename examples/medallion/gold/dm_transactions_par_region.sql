SELECT merchant_state, sum(amount_usd) AS total_usd
FROM silver_transactions
GROUP BY merchant_state
