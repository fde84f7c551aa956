SELECT m.description, count(*) AS transaction_count
FROM silver_transactions t LEFT JOIN silver_mcc_codes m ON m.mcc = t.mcc
GROUP BY m.description
