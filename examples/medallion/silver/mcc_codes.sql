SELECT CAST(mcc AS INTEGER) AS mcc, description
FROM mcc_codes
