SELECT id, current_age, retirement_age, birth_year, birth_month,
       upper(left(trim(gender), 1)) AS gender,
       address, latitude, longitude,
       CAST(replace(per_capita_income, '$', '') AS DECIMAL(12, 2)) AS per_capita_income_usd,
       CAST(replace(yearly_income, '$', '') AS DECIMAL(12, 2)) AS yearly_income_usd,
       CAST(replace(total_debt, '$', '') AS DECIMAL(12, 2)) AS total_debt_usd,
       credit_score, num_credit_cards
FROM users
