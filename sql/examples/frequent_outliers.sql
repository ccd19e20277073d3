-- Whom do the outlier tests remove most often, and is it for the mean or for the spread?
SELECT
    scheme,
    lab,
    count(*) AS cells_removed,
    count(*) FILTER (WHERE excluded_by = 'cochran') AS for_spread,
    count(*) FILTER (WHERE excluded_by LIKE 'grubbs%') AS for_mean
FROM outlier_record
WHERE excluded_by = 'cochran' OR excluded_by LIKE 'grubbs%'
GROUP BY scheme, lab
ORDER BY cells_removed DESC, scheme, lab
LIMIT 20;
