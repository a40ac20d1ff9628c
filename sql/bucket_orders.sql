-- Table 1 of the 2019 paper: score_inf by the Gray code.
SELECT * FROM sketchnn_enumerate('011', '{1,2,3}', 'score_inf');

-- Table 2 of the 2024 paper.
SELECT bucket, score AS h, sketchnn_score('000', '{1,2,3}', bucket, 'score_1') AS rising,
	sketchnn_score('000', ARRAY[3, 2, 1], bucket) AS falling
FROM sketchnn_enumerate('000', '{3,2,1}', 'hamming');

-- Its Table 3.
SELECT h.bucket, h.score AS h, a.bucket AS "2-2", a.score, b.bucket AS "3-1", b.score
FROM sketchnn_enumerate('0000', '{1,2,2,6}', 'hamming_ranked') h
	JOIN sketchnn_enumerate('0000', '{1,2,2,6}', 'conjunctive', 2, 2) a USING (rank)
	JOIN sketchnn_enumerate('0000', '{1,2,2,6}', 'conjunctive', add_bits => 1, low_bits => 3) b USING (rank)
ORDER BY rank;

-- Every order gives every bucket once, with the score of sketchnn_score, and all but the
-- conjunctive one in ascending order of it.
SELECT priority, count(*), count(DISTINCT bucket) AS buckets, bool_and(agrees) AS agrees,
	bool_and(rises) AS rises
FROM unnest('{score_1,score_2,score_inf,hamming,hamming_ranked,conjunctive}'::text[]) priority,
	(SELECT array_agg(abs(sin(i))) AS bounds FROM generate_series(1, 10) i) b,
	LATERAL (SELECT bucket, score = sketchnn_score('0110100111', bounds, bucket, priority) AS agrees,
			score >= lag(score) OVER (ORDER BY rank) AS rises
		FROM sketchnn_enumerate('0110100111', bounds, priority)) e
GROUP BY 1 ORDER BY 1;

-- The widest enumeration is lazy: all of it would exceed this limit on temporary files.
SET temp_file_limit = '1MB';
SELECT * FROM sketchnn_enumerate(repeat('0', 28)::sketch, array_fill(1.5, '{28}')) LIMIT 3;
SELECT sketchnn_enumerate(repeat('1', 28)::sketch, array_fill(1, '{28}'), 'score_inf') LIMIT 3;
SELECT * FROM sketchnn_enumerate(repeat('0', 28)::sketch,
	(SELECT array_agg(29 - i) FROM generate_series(1, 28) i), 'score_2') LIMIT 2 OFFSET 1;
SELECT e.* FROM (SELECT array_agg(i) AS bounds FROM generate_series(1, 28) i) b,
	sketchnn_enumerate(repeat('0', 28)::sketch, bounds) e WHERE score > 3 LIMIT 1;
RESET temp_file_limit;

-- A LIMIT that applies to something else does not cut the enumeration short.
SELECT count(*) FROM sketchnn_enumerate('000', (SELECT '{1,2,4}'::float8[])) LIMIT 1;
SELECT bucket FROM sketchnn_enumerate('000', (SELECT '{1,2,4}'::float8[])) WHERE score > 5 LIMIT 1;
SELECT bucket FROM sketchnn_enumerate('000', (SELECT '{1,2,4}'::float8[])) ORDER BY rank DESC LIMIT 1;

-- Scores of any width.
SELECT priority, sketchnn_score(repeat('0', 4096)::sketch,
	(SELECT array_agg(i) FROM generate_series(0, 4095) i),
	('1' || repeat('0', 4090) || '11000')::sketch, priority)::numeric(8, 3)
FROM unnest('{score_1,score_2,score_inf,hamming}'::text[]) priority;
SELECT sketchnn_score('00', bounds, '10') FROM (VALUES ('{1,2}'::float8[]), ('{1,5}'), (NULL)) v (bounds);
SELECT sketchnn_score('00', NULL, '11', 'hamming'),
	(SELECT count(*) FROM sketchnn_enumerate(NULL, '{1}')) AS null_query,
	(SELECT count(*) FROM sketchnn_enumerate('0', NULL)) AS null_bounds;

\set VERBOSITY terse
SELECT sketchnn_score('00', '{1,2}', '011');
SELECT sketchnn_score('00', '{1,2,3}', '01');
SELECT sketchnn_score('00', '{}', '01');
SELECT sketchnn_score('00', '{{1,2}}', '01');
SELECT sketchnn_score('00', '{1,NULL}', '01');
SELECT sketchnn_score('00', '{1,NaN}', '01');
SELECT sketchnn_score('00', '{1,-2}', '01');
SELECT sketchnn_score('00', '{1,2}', '01', 'best');
SELECT * FROM sketchnn_enumerate(repeat('0', 29)::sketch, array_fill(1, '{29}'));
SELECT * FROM sketchnn_enumerate('000', '{1,2,3}', 'conjunctive', 2, 2);
SELECT * FROM sketchnn_enumerate('000', '{1,2,3}', 'conjunctive', -1);
