# An open cursor returns each row of its snapshot once, and in order, while other
# sessions split the leaves under it, free the slots that it holds and fill them with new rows.

setup
{
	CREATE FUNCTION point_of(id int) RETURNS real[] LANGUAGE sql IMMUTABLE
		RETURN ARRAY(SELECT (hashint4(id * 4 + i) / 2e9)::real FROM generate_series(1, 4) i);
	CREATE TABLE items (id int, v real[]) WITH (autovacuum_enabled = off);
	INSERT INTO items SELECT id, point_of(id) FROM generate_series(1, 3000) id;
	CREATE INDEX balls ON items USING sketchnn (v);
	CREATE INDEX narrow ON items USING sketchnn (v real_l1_ops) WITH (width = 6);
	DELETE FROM items WHERE id > 1500;

	CREATE TABLE fetched (rank serial, id int, distance float8);
	CREATE PROCEDURE fetch_rows(wanted int) LANGUAGE plpgsql AS $$
	DECLARE
		scan refcursor := 'scan';
		item record;
	BEGIN
		FOR i IN 1 .. wanted LOOP
			FETCH scan INTO item;
			EXIT WHEN NOT FOUND;
			INSERT INTO fetched (id, distance) VALUES (item.id, item.distance);
		END LOOP;
	END $$;
}

teardown
{
	DROP TABLE items, fetched;
	DROP ROUTINE point_of, fetch_rows;
}

session reader
setup { BEGIN; SET LOCAL enable_seqscan = off; SET LOCAL sketchnn.candidates = 200; }
step exact { SET LOCAL sketchnn.recall = 1; }
step open_balls { DECLARE scan CURSOR FOR SELECT id, v <-> point_of(0) AS distance FROM items ORDER BY 2; }
step open_narrow { DECLARE scan CURSOR FOR SELECT id, v <+> point_of(0) AS distance FROM items ORDER BY 2; }
step fetch { CALL fetch_rows(20); }
step insert_own { INSERT INTO items SELECT id, point_of(id) FROM generate_series(10001, 13000) id; }
step finish
{
	CALL fetch_rows(100000);
	SELECT count(*) AS rows, count(DISTINCT id) AS ids, max(id),
		count(*) FILTER (WHERE distance < previous) <= (current_setting('sketchnn.recall') <> '1')::int AS ordered,
		(SELECT returned >= 1500 FROM sketchnn_last_scan()) AS by_index
	FROM (SELECT *, lag(distance) OVER (ORDER BY rank) AS previous FROM fetched) ranked;
}
step find_own_values
{
	SET LOCAL sketchnn.candidates = 0;
	SELECT count(*) AS rows,
		count(*) FILTER (WHERE (SELECT v <-> q.v FROM items ORDER BY 1 LIMIT 1) = 0) AS by_balls,
		count(*) FILTER (WHERE (SELECT v <+> q.v FROM items ORDER BY 1 LIMIT 1) = 0) AS by_narrow
	FROM items q WHERE id % 50 = 0;
}
teardown { COMMIT; }

session writer
step insert { INSERT INTO items SELECT id, point_of(id) FROM generate_series(5001, 9000) id; }
step delete { DELETE FROM items WHERE id % 2 = 0; }
step vacuum { VACUUM (INDEX_CLEANUP on, TRUNCATE off) items; }
step check { SELECT count(*) FROM (SELECT sketchnn_check('balls'), sketchnn_check('narrow') OFFSET 0) done; }

permutation open_balls fetch vacuum fetch insert fetch delete vacuum finish check
permutation open_narrow fetch vacuum insert fetch delete vacuum finish check
permutation exact open_balls fetch vacuum insert finish
permutation exact open_narrow fetch insert vacuum finish

# The cursor shares its backend's cache with the inserts.
permutation open_balls fetch insert_own fetch vacuum finish check
permutation open_narrow fetch vacuum insert_own finish check

# Between statements, too, the reader's cache leads to leaves that have been split.
permutation find_own_values insert find_own_values
