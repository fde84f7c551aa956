SELECT id, TRY_CAST(label AS BOOLEAN) AS is_fraud
FROM fraud_labels
