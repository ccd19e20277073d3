-- Is reproducibility getting better or worse, once the level is allowed for? A ratio of 1 is the usual.
SELECT scheme, year(date) AS year, count(*) AS measurands, median(reproducibility_ratio) AS ratio
FROM precision_history
WHERE reproducibility_ratio IS NOT NULL
GROUP BY scheme, year
ORDER BY scheme, year;
