CREATE ROLE regress_pivot_owner;
CREATE ROLE regress_pivot_guest;
CREATE TABLE secrets AS SELECT i AS id, ARRAY[i]::real[] AS v, ARRAY[-i]::real[] AS hidden
FROM generate_series(1, 20) i;
GRANT SELECT (id, v) ON secrets TO regress_pivot_owner;
ALTER TABLE secrets ENABLE ROW LEVEL SECURITY;
CREATE POLICY few ON secrets USING (id <= 3);

-- Training and measuring see only the permitted columns and rows.
SET ROLE regress_pivot_owner;
SELECT sketchnn_train('mine', 'secrets', 'hidden');
SELECT sketchnn_train('mine', 'secrets', 'v', 10, 'random');
SELECT DISTINCT center FROM sketchnn_pivots ORDER BY 1;
SELECT rows FROM sketchnn_quality('mine', 'secrets', 'v');
SELECT rows FROM sketchnn_quality('mine', 'secrets', 'hidden');

-- Others can do nothing with the set.
SET ROLE regress_pivot_guest;
SELECT (SELECT count(*) FROM sketchnn_pivot_sets) AS sets, (SELECT count(*) FROM sketchnn_pivots) AS pivots,
	(SELECT count(*) FROM sketchnn_pivot_dump) AS dumped;
SELECT sketchnn_bounds('{1}', 'mine');
\set VERBOSITY terse
SELECT count(*) FROM sketchnn_dump_pivots();
SELECT sketchnn_add_pivot('mine', '{1}', 1);
SELECT sketchnn_drop_pivots('mine');
SELECT sketchnn_grant_pivots('mine', 'regress_pivot_guest');
SELECT sketchnn_train('theirs', 'secrets', 'v');
DELETE FROM sketchnn_pivot_sets;
INSERT INTO sketchnn_pivot_dump VALUES ('mine', 1, NULL, '{}', '{}', 'l2', '', '', 1, '', 10, '{1}', '1');

-- A reader can use it but not change it.
SET ROLE regress_pivot_owner;
SELECT sketchnn_grant_pivots('mine', 'regress_pivot_guest');
SET ROLE regress_pivot_guest;
SELECT count(*), sketchnn_sketch('{99}', 'mine') FROM sketchnn_pivots;
SELECT sketchnn_drop_pivots('mine');

-- A writer can change it but not share it.
SET ROLE regress_pivot_owner;
SELECT sketchnn_grant_pivots('mine', 'regress_pivot_guest', writable => true);
SET ROLE regress_pivot_guest;
SELECT sketchnn_add_pivot('mine', '{1}', 1);
SELECT sketchnn_grant_pivots('mine', 'public');

SET ROLE regress_pivot_owner;
SELECT sketchnn_revoke_pivots('mine', 'regress_pivot_guest'), sketchnn_grant_pivots('mine', 'public');
SELECT sketchnn_grant_pivots('mine', 'regress_pivot_absent');
SELECT sketchnn_reassign_pivots('mine', 'regress_pivot_guest');
SET ROLE regress_pivot_guest;
SELECT count(*), sketchnn_sketch('{99}', 'mine') FROM sketchnn_pivots;
SELECT sketchnn_add_pivot('mine', '{1}', 1);
RESET ROLE;
SELECT sketchnn_revoke_pivots('mine', 'PUBLIC');

-- A call site that has the set cached checks a new role again.
DO $$
DECLARE
	role text;
BEGIN
	FOREACH role IN ARRAY '{regress_pivot_owner,regress_pivot_guest}'::text[] LOOP
		PERFORM set_config('role', role, true);
		RAISE NOTICE '% gets %', role, sketchnn_sketch('{99}', 'mine');
	END LOOP;
END
$$;

-- A set follows a renamed owner, and outlives a dropped one.
DROP TABLE secrets;
ALTER ROLE regress_pivot_owner RENAME TO regress_pivot_renamed;
SELECT owner FROM sketchnn_pivot_sets;
DROP ROLE regress_pivot_renamed;
SELECT DISTINCT name, owner FROM sketchnn_dump_pivots();
SELECT sketchnn_reassign_pivots('mine', 'regress_pivot_guest');
SET ROLE regress_pivot_guest;
SELECT sketchnn_drop_pivots('mine');
RESET ROLE;
DROP ROLE regress_pivot_guest;
