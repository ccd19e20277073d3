-- Which laboratories are in bias alarm now, and have been for the most rounds?
SELECT
    scheme,
    lab,
    property,
    count(*) FILTER (WHERE bias_alarm) AS rounds_in_alarm,
    arg_max(z_mean, position) AS latest_z_mean
FROM lab_trends
JOIN rounds USING (scheme, round)
GROUP BY scheme, lab, property
HAVING arg_max(bias_alarm, position)
ORDER BY rounds_in_alarm DESC, scheme, lab, property
LIMIT 20;
