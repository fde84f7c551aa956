SELECT t.merchant_city, l.is_fraud, count(*) AS transaction_count
FROM silver_transactions t LEFT JOIN silver_fraud_labels l ON l.id = t.id
GROUP BY t.merchant_city, l.is_fraud
