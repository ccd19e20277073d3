-- Which bias alarms would a round's own signals have missed, every z being satisfactory?
WITH alarmed AS (
    SELECT scheme, round, property, lab, z_mean, greatest(cusum_high, cusum_low) AS cusum
    FROM lab_trends
    WHERE bias_alarm
)

SELECT scheme, round, property, lab, z_mean, cusum
FROM alarmed
JOIN scores USING (scheme, round, property, lab)
GROUP BY ALL
HAVING bool_and(signal = 'satisfactory')
ORDER BY cusum DESC
LIMIT 20;
