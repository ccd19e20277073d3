-- Who has missed rounds since joining, or reported late?
SELECT *
FROM lab_participation
WHERE rounds_missed > 0 OR rounds_late > 0
ORDER BY rounds_since_last DESC, rounds_missed DESC, scheme, lab;
