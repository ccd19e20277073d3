-- Which results have a likely explanation, newest first?
SELECT scheme, round, lab, property, level, message
FROM findings
JOIN rounds USING (scheme, round)
WHERE code LIKE 'blunder-%'
ORDER BY scheme, position DESC, lab, property, level;
