SELECT id, current_age, retirement_age, birth_year, birth_month,
       CASE upper(left(trim(gender), 1)) WHEN 'M' THEN 'M' WHEN 'F' THEN 'F' END AS gender,
       address, latitude, longitude,
       TRY_CAST(replace(replace(per_capita_income, '$', ''), ',', '') AS DECIMAL(12, 2)) AS per_capita_income_usd,
       TRY_CAST(replace(replace(yearly_income, '$', ''), ',', '') AS DECIMAL(12, 2)) AS yearly_income_usd,
       TRY_CAST(replace(replace(total_debt, '$', ''), ',', '') AS DECIMAL(12, 2)) AS total_debt_usd,
       credit_score, num_credit_cards
FROM users
